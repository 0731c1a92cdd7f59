// Finishes the gradient's norm, and chooses the step that follows from it.
#include "update.cuh"

struct Choice {
    double scale;
    int which_case;
};

// The twin of optim.Method.Scale.
static DEVICE Choice choose(Rule rule, const Part& part, double norm, double squared_norms, double max_radius) {
    switch (rule) {
        case TRISH:
        case SPECTRAL:
        case CLIPPED:
            if (norm < 1 / part.gamma1) return {part.gamma1, 1};
            if (rule == CLIPPED || norm <= 1 / part.gamma2) return {1 / norm, 2};
            return {max_radius == 0 ? part.gamma2 : fmin(part.gamma2, max_radius / norm), 3};
        case NORMALIZED:
            return {norm == 0 ? 0 : 1 / norm, 0};
        case ADAGRAD_NORM:
            return {squared_norms == 0 ? 0 : 1 / sqrt(squared_norms), 0};
        case SGD:
        case ADAM:
        case ADAMW:
            return {1, 0};
    }
    return {NAN, 0};  // An optimizer that has no case above fails the conformance suite.
}

// Finishes the norm, picks the case, logs the step and leaves the update its factors.
// If the step is finite, it also commits the running statistics.
KERNEL(choose_step)(Progress* progress, const double* partials, unsigned count, const Tally* tallies, unsigned tally_count,
                    const Part* part, Rule rule, Direction direction, float max_radius,
                    float* running, const float* __restrict__ staged, unsigned statistics) {
    if (progress->diverged) return;
    const double squared = sum_partials(partials, count), losses = sum_partials(&tallies->loss, tally_count, sizeof(Tally) / sizeof(double));
    const double loss = losses / part->total, norm = sqrt(squared);
    if (!isfinite(loss) || !isfinite(norm)) {
        if (threadIdx.x == 0) progress->diverged = 1;
        return;
    }
    for (unsigned i = threadIdx.x; i < statistics; i += BLOCK) running[i] = staged[i];
    if (threadIdx.x != 0) return;
    progress->samples += part->total;
    progress->squared_norms += squared;
    const Choice choice = choose(rule, *part, norm, progress->squared_norms, max_radius);
    progress->radius = part->alpha * choice.scale * norm;
    progress->ring[progress->steps % RING] = {loss, norm, progress->radius, choice.which_case};
    const double step = double(++progress->steps);
    if (direction == ALONG_MOMENTS) {
        progress->factors[0] = float(part->alpha / -expm1(step * log(ADAM_BETA1)));
        progress->factors[1] = float(1 / sqrt(-expm1(step * log(ADAM_BETA2))));
    } else {
        factorise(progress->factors, direction == ALONG_VELOCITY ? choice.scale : part->alpha * choice.scale);
    }
}
