// A batch norm, a residual addition, an elementwise layer and dropout, in that order and each if it is
// asked for, as one pass. Nothing between them is stored: the backward pass works it out again.
// A block has a chunk of one channel. Where there is no batch norm, all values count as one channel.
#include "activation.cuh"
#include "noise.cuh"
#include "slices.cuh"

#define POINTWISE_PARAMETERS                                                                                                        \
    Value* in, const Value* other, const float* weights, const float* statistics, const Part* part, unsigned channels, unsigned plane, \
    unsigned chunk, unsigned chunks, unsigned lanes, Activation activation, unsigned layer, unsigned drop_below, float kept_scale
#define POINTWISE Pointwise{in, other, weights, statistics, part, channels, plane, chunk, chunks, lanes, activation, layer, drop_below, kept_scale}

struct Pointwise {
    Value* in;
    const Value* other;                 // the addition's second input, or null
    const float *weights, *statistics;  // the batch norm's matrix, and its means and then its variances; or null
    const Part* part;
    unsigned channels, plane, chunk, chunks, lanes;
    Activation activation;
    unsigned layer, drop_below;  // dropout's place in the network, and its threshold or 0
    float kept_scale;

    unsigned channel = blockIdx.x / chunks;
    float mean = 0, inverse_deviation = 1, weight = 1, bias = 0;

    DEVICE void normalise_by(float own_mean, float variance) {
        mean = own_mean, inverse_deviation = 1 / sqrtf(variance + float(BATCH_NORM_EPSILON));
        weight = weights[channel], bias = weights[round_to_pack(channels) + channel];
    }

    DEVICE void read_statistics() {
        if (weights) normalise_by(statistics[channel], statistics[channels + channel]);
    }

    DEVICE bool leads_channel() const { return blockIdx.x % chunks == 0 && threadIdx.x == 0; }

    // How many of a channel's first values hold a sample.
    DEVICE unsigned busy_values(unsigned values) const {
        return part->count == lanes ? values : values / lanes * part->count + min(values % lanes, part->count);
    }

    template <class Visit>
    DEVICE void each_pack(Visit visit) const {
        const unsigned first = blockIdx.x % chunks * chunk, end = channel * plane + min(plane, first + chunk);
        ROLLED for (unsigned offset = channel * plane + first + threadIdx.x * PACK; offset < end; offset += BLOCK * PACK) visit(offset);
    }

    // Where the input is still so many slices of a product, this adds and stores it first. A thread keeps to its own packs.
    DEVICE Moments chunk_moments(const float* slices, unsigned count) const {
        MomentSums sums;
        each_pack([&](unsigned offset) {
            if (count > 0) store(in + offset, sum_slices<PACK>(slices + offset, count, channels * plane));
            sums.add(load<PACK>(in + offset), busy_lanes(part, offset % lanes));
        });
        return sums.over_block();
    }

    // moments is laid out as (channel, segment), and a segment has so many values.
    DEVICE Moments channel_moments(const Moments* moments, unsigned segment) const {
        const unsigned segments = divide_up(plane, segment);
        MomentSums sums;
        ROLLED for (unsigned i = threadIdx.x; i < segments; i += BLOCK) {
            sums.add(moments[channel * segments + i], busy_values(min(plane, (i + 1) * segment)) - busy_values(i * segment));
        }
        return sums.over_block();
    }

    DEVICE Pack standardised(unsigned offset) const {
        return map(load<PACK>(in + offset), [&](float x) { return (x - mean) * inverse_deviation; });
    }

    DEVICE Pack before_activation(Pack standardised, unsigned offset) const {
        Pack values = map(standardised, [&](float x) { return fmaf(x, weight, bias); });
        if (other) add_product(values, 1, load<PACK>(other + offset));
        return values;
    }

    // The twin of StepNoise.DropoutKey, for values or for their gradients.
    DEVICE Pack drop(Pack values, unsigned offset) const {
        if (drop_below == 0) return values;
        const unsigned key = noise_at(part->step_noise, 1 + layer), place = part->first + offset % lanes, index = offset / lanes;
        UNROLL for (unsigned i = 0; i < PACK; i++) values.v[i] = noise_at(noise_at(key, place + i), index) < drop_below ? 0 : values.v[i] * kept_scale;
        return values;
    }

    // The statistics know nothing of idle lanes, so their values could grow from layer to layer without bound.
    DEVICE Pack without_idle_lanes(Pack values, unsigned offset) const {
        if (part->count == lanes) return values;
        const unsigned busy = busy_lanes(part, offset % lanes);
        UNROLL for (unsigned i = 0; i < PACK; i++) values.v[i] = i < busy ? values.v[i] : 0;
        return values;
    }

    DEVICE Pack gradient_before_activation(const Value* out_gradient, Pack standardised, unsigned offset) const {
        Pack gradient = drop(load<PACK>(out_gradient + offset), offset);
        if (activation == IDENTITY) return gradient;
        const Pack slopes = derivative(activation, before_activation(standardised, offset));
        UNROLL for (unsigned i = 0; i < PACK; i++) gradient.v[i] *= slopes.v[i];
        return gradient;
    }

    // The chunk's share of the gradient of a batch norm's weight and bias.
    DEVICE float2 chunk_sums(const Value* out_gradient) const {
        float2 sums = {};
        each_pack([&](unsigned offset) {
            const Pack x = standardised(offset), gradient = gradient_before_activation(out_gradient, x, offset);
            UNROLL for (unsigned i = 0; i < PACK; i++) sums.x = fmaf(gradient.v[i], x.v[i], sums.x), sums.y += gradient.v[i];
        });
        return block_sum(sums);
    }
};

// Leaves each chunk's moments, where a channel has several and no product has measured it.
KERNEL(pointwise_moments)(Moments* moments, const float* __restrict__ slices, unsigned slice_count, POINTWISE_PARAMETERS) {
    const Moments own = POINTWISE.chunk_moments(slices, slice_count);
    if (threadIdx.x == 0) moments[blockIdx.x] = own;
}

// Unless batch is null, each block first finds its channel's statistics: from the moments, or from its own values if there
// are none. They go to batch, which is laid out as statistics is. The running ones move only in staged, from
// where choose_step takes them if the step is finite.
KERNEL(pointwise_forward)(Value* out, float* batch, float* staged, const Moments* __restrict__ moments, unsigned segment,
                          const float* __restrict__ slices, unsigned slice_count, POINTWISE_PARAMETERS) {
    Pointwise p = POINTWISE;
    if (batch) {
        const Moments own = moments ? p.channel_moments(moments, segment) : p.chunk_moments(slices, slice_count);
        const float count = p.busy_values(plane), variance = own.squares / count;
        const auto record = [&](unsigned place, float statistic, float unbiased) {
            const float before = (part->accumulate ? staged : statistics)[place];
            batch[place] = statistic, staged[place] = count > 1 ? fmaf(float(BATCH_NORM_MOMENTUM), unbiased - before, before) : before;
        };
        if (p.leads_channel()) record(p.channel, own.mean, own.mean), record(channels + p.channel, variance, own.squares / (count - 1));
        p.normalise_by(own.mean, variance);
    } else {
        p.read_statistics();
    }
    p.each_pack([&](unsigned offset) {
        store(out + offset, p.without_idle_lanes(p.drop(activate(activation, p.before_activation(p.standardised(offset), offset)), offset), offset));
    });
}

// Leaves each chunk's sums, where a batch norm's channel has several. It has BLOCK at most.
KERNEL(pointwise_sums)(float2* sums, const Value* __restrict__ out_gradient, POINTWISE_PARAMETERS) {
    Pointwise p = POINTWISE;
    p.read_statistics();
    const float2 own = p.chunk_sums(out_gradient);
    if (threadIdx.x == 0) sums[blockIdx.x] = own;
}

// With a batch norm, each block first finds its channel's sums. The channel's first block also writes them as
// the parameters' gradient, with their squares for the norm. out and other_gradient may be null.
//
// The blocks past the last chunk spare the next layer's weight gradient a launch: they add its slices.
KERNEL(pointwise_gradient)(WEIGHT_SLICE_PARAMETERS, float* next_gradient, double* next_partials, const float* next_weights,
                           INPUT_GRADIENT_PARAMETERS, Value* other_gradient, unsigned other_adds, const float2* __restrict__ sums, float* parameter_gradient,
                           double* partials, float decay, const Value* __restrict__ out_gradient, POINTWISE_PARAMETERS) {
    Pointwise p = POINTWISE;
    if (p.channel >= channels) return finish_weights(blockIdx.x - channels * chunks, WEIGHT_SLICE_ARGUMENTS, {next_gradient, next_partials, next_weights, decay, part});
    p.read_statistics();
    float along_input = 0, common = 0;
    if (weights) {
        const float2 total = chunks == 1 ? p.chunk_sums(out_gradient) : block_sum(threadIdx.x < chunks ? sums[p.channel * chunks + threadIdx.x] : float2{});
        const float count = p.busy_values(plane);
        along_input = total.x / count, common = total.y / count;
        if (p.leads_channel()) {
            double squares = 0;
            UNROLL for (unsigned row = 0; row < 2; row++) {
                const unsigned place = row * round_to_pack(channels) + p.channel;
                const float gradient = (row == 0 ? total.x : total.y) + (part->accumulate ? parameter_gradient[place] : 0);
                const double decayed = fmaf(decay, weights[place], gradient);
                parameter_gradient[place] = gradient, squares += decayed * decayed;
            }
            partials[p.channel] = squares;
        }
    }
    InputGradientEpilogue epilogue = INPUT_GRADIENT_EPILOGUE, other_epilogue = {other_gradient, other_adds};
    const bool reads_input = weights || activation != IDENTITY;
    p.each_pack([&](unsigned offset) {
        const Pack x = reads_input ? p.standardised(offset) : splat<PACK>(0);
        Pack gradient = p.gradient_before_activation(out_gradient, x, offset);
        if (other_gradient) other_epilogue.write(gradient, offset);
        if (!out) return;
        UNROLL for (unsigned i = 0; i < PACK; i++) gradient.v[i] = p.weight * p.inverse_deviation * fmaf(-along_input, x.v[i], gradient.v[i] - common);
        epilogue.write(p.without_idle_lanes(gradient, offset), offset);
    });
}
