// Finishes the output layer's product, and takes the loss, its gradient and the count of right answers.
// A block has LOSS_LANES lanes, and each lane's classes are shared among the rest of its threads.
#include "norm.cuh"

constexpr unsigned CLASS_THREADS = BLOCK / LOSS_LANES;

// Combines the values of one lane's threads in a fixed order, and gives each of them the result.
template <class Combine>
DEVICE double over_classes(double value, Combine combine) {
    __shared__ double results[BLOCK / WARP][LOSS_LANES];
    UNROLL for (unsigned distance = WARP / 2; distance >= LOSS_LANES; distance /= 2) value = combine(value, __shfl_xor_sync(~0u, value, distance));
    if (threadIdx.x % WARP < LOSS_LANES) results[threadIdx.x / WARP][threadIdx.x % WARP] = value;
    __syncthreads();
    value = results[0][threadIdx.x % LOSS_LANES];
    UNROLL for (unsigned warp = 1; warp < BLOCK / WARP; warp++) value = combine(value, results[warp][threadIdx.x % LOSS_LANES]);
    __syncthreads();
    return value;
}

// Adds the block's losses and right answers to its tally.
DEVICE void tally(Tally* tallies, const Part* part, double loss, double correct) {
    loss = block_sum(loss), correct = block_sum(correct);
    if (threadIdx.x == 0) {
        const Tally before = part->accumulate ? tallies[blockIdx.x] : Tally{};
        tallies[blockIdx.x] = {before.loss + loss, before.correct + correct};
    }
}

// The first classes may be unscored, and have the logit 0, which makes this the logistic loss too.
// An idle lane gets a zero gradient, which keeps it out of every sum further back.
// In an evaluation gradient is null, and where only the scores are wanted so is labels. class_weights may be null.
KERNEL(cross_entropy)(float* scores, Value* gradient, Tally* tallies, const float* __restrict__ slices, unsigned count,
                      const float* __restrict__ bias, const unsigned* __restrict__ labels, const Part* part, unsigned outputs,
                      unsigned unscored, unsigned lanes, float smoothing, const float* __restrict__ class_weights) {
    const unsigned lane = blockIdx.x * LOSS_LANES + threadIdx.x % LOSS_LANES, classes = lane < lanes ? unscored + outputs : 0;
    const auto each_class = [&](auto visit) {
        ROLLED for (unsigned c = threadIdx.x / LOSS_LANES; c < classes; c += CLASS_THREADS) visit(c, (c - unscored) * lanes + lane);
    };
    const auto logit = [&](unsigned c, unsigned offset) { return c < unscored ? 0 : scores[offset]; };

    float own_top = -INFINITY;
    unsigned own_best = ~0u;
    each_class([&](unsigned c, unsigned offset) {
        float score = 0;
        if (c >= unscored) {
#pragma unroll 4
            for (unsigned s = 0; s < count; s++) score += slices[s * outputs * lanes + offset];
            scores[offset] = score += bias ? bias[c - unscored] : 0;
        }
        if (score > own_top) own_top = score, own_best = c;
    });
    if (!labels) return;

    const float top = float(over_classes(own_top, [](double a, double b) { return fmax(a, b); }));
    const double best = over_classes(own_top == top ? own_best : ~0u, [](double a, double b) { return fmin(a, b); });
    double sum = 0;
    each_class([&](unsigned c, unsigned offset) { sum += expf(logit(c, offset) - top); });
    sum = over_classes(sum, [](double a, double b) { return a + b; });

    const bool busy = lane < part->count;
    const unsigned label = busy ? labels[sample_in(part, lane)] : ~0u;
    const double weight = busy && class_weights ? class_weights[label] : 1;
    const double scale = weight / (sum * part->total), spread = double(smoothing) / classes, log_sum = log(sum);
    double loss = 0, correct = 0;
    each_class([&](unsigned c, unsigned offset) {
        const float z = logit(c, offset);
        const double target = spread + (c == label ? 1.0 - smoothing : 0);
        if (busy && target > 0) loss += target * (log_sum + (double(top) - z));
        if (c == label) correct = best == label;
        if (gradient && c >= unscored) gradient[offset] = narrow(busy ? float((expf(z - top) - target * sum) * scale) : 0);
    });
    tally(tallies, part, weight * loss, correct);
}

// As cross_entropy, for one score and a target that is a number. It is the twin of program.HuberLoss.
KERNEL(huber)(float* scores, Value* gradient, Tally* tallies, const float* __restrict__ slices, unsigned count,
              const float* __restrict__ bias, const float* __restrict__ targets, const Part* part, unsigned lanes, float limit) {
    const unsigned lane = blockIdx.x * LOSS_LANES + threadIdx.x;
    double miss = 0, cut = 0;
    if (threadIdx.x < LOSS_LANES && lane < lanes) {
        float score = 0;
        ROLLED for (unsigned s = 0; s < count; s++) score += slices[s * lanes + lane];
        scores[lane] = score += bias ? *bias : 0;
        if (targets && lane < part->count) miss = double(score) - targets[sample_in(part, lane)];
        cut = fmin(fmax(miss, -double(limit)), double(limit));
        if (gradient) gradient[lane] = narrow(float(2 * cut / part->total));
    }
    if (targets) tally(tallies, part, cut * (2 * miss - cut), 0);
}
