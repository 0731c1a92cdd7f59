// What an encoder does to each token alone, and the pooling of an input's tokens.
#include "common.cuh"

DEVICE unsigned warp_index() { return thread_index() / WARP; }
DEVICE unsigned first_of_lane() { return threadIdx.x % WARP * 4; }

// A warp starts a token's residual from its position, and its word if there are words.
KERNEL(encoder_embed)(float* residual, const float* positions, const float* words, const unsigned* places, const unsigned* ids, unsigned tokens, unsigned width) {
    const unsigned token = warp_index();
    if (token >= tokens) return;
    ROLLED for (unsigned i = first_of_lane(); i < width; i += 4 * WARP) {
        Quad sum = load<4>(positions + (places[token] * width + i));
        if (words) add_product(sum, 1, load<4>(words + (size_t(ids[token]) * width + i)));
        store(residual + (token * width + i), sum);
    }
}

// A warp copies a token's patch of centred pixels, and pads it to the depth. A picture's first token has only zeros.
KERNEL(encoder_patches)(Value* patches, const unsigned char* pictures, unsigned tokens, unsigned side, unsigned patch_side, unsigned depth, float centre) {
    const unsigned token = warp_index(), across = side / patch_side, each = 1 + across * across, line = 3 * patch_side;
    if (token >= tokens) return;
    const unsigned patch = token % each - 1, size = token % each ? line * patch_side : 0;
    const unsigned corner = (token / each * side + patch / across * patch_side) * 3 * side + patch % across * line;
    ROLLED for (unsigned i = first_of_lane(); i < depth; i += 4 * WARP) {
        Quad values;
        UNROLL for (unsigned j = 0; j < 4; j++) values.v[j] = i + j < size ? pictures[corner + (i + j) / line * 3 * side + (i + j) % line] - centre : 0;
        store(patches + (token * depth + i), values);
    }
}

template <class Term>
DEVICE float mean_of_row(const float* row, unsigned width, Term term) {
    float sum = 0;
    ROLLED for (unsigned i = first_of_lane(); i < width; i += 4 * WARP) {
        const Quad values = load<4>(row + i);
        UNROLL for (float value : values.v) sum += term(value);
    }
    UNROLL for (unsigned apart = WARP / 2; apart > 0; apart /= 2) sum += __shfl_xor_sync(~0u, sum, apart);
    return sum / width;
}

// A warp normalises a token into out, and also in place if asked. Its second and third readings come from the cache.
KERNEL(encoder_norm)(Value* out, float* residual, const float* scales, const float* shifts, unsigned tokens, unsigned width, float epsilon, unsigned in_place) {
    const unsigned token = warp_index();
    if (token >= tokens) return;
    float* const row = residual + token * width;
    const float mean = mean_of_row(row, width, [](float x) { return x; });
    const float inverse = 1 / sqrtf(mean_of_row(row, width, [&](float x) { return (x - mean) * (x - mean); }) + epsilon);
    ROLLED for (unsigned i = first_of_lane(); i < width; i += 4 * WARP) {
        Quad values = load<4>(row + i);
        const Quad scale = load<4>(scales + i), shift = load<4>(shifts + i);
        UNROLL for (unsigned j = 0; j < 4; j++) values.v[j] = fmaf((values.v[j] - mean) * inverse, scale.v[j], shift.v[j]);
        if (out) store(out + (token * width + i), values);
        if (in_place) store(row + i, values);
    }
}

// A thread pools one channel of one input. statistics has a Statistic in two bits for each part of the features.
// All but FIRST_TOKEN leave out the tokens that are skipped.
KERNEL(encoder_pool)(float* features, const float* residual, const unsigned* starts, unsigned inputs, unsigned width, unsigned skipped, unsigned statistics, unsigned parts) {
    const unsigned input = thread_index() / width, channel = thread_index() % width;
    if (input >= inputs) return;
    const unsigned first = starts[input] + skipped, end = starts[input + 1];
    const float* const column = residual + channel;
    float sum = 0, squares = 0, largest = -INFINITY;
    for (unsigned token = first; token < end; token++) sum += column[token * width], largest = fmaxf(largest, column[token * width]);
    const float mean = sum / (end - first);
    for (unsigned token = first; token < end; token++) squares = fmaf(column[token * width] - mean, column[token * width] - mean, squares);
    const float own = column[starts[input] * width], deviation = sqrtf(squares / (end - first));
    if (isnan(mean)) largest = mean;  // fmaxf has dropped it.
    ROLLED for (unsigned part = 0; part < parts; part++, statistics >>= 2) {
        const unsigned statistic = statistics % 4;
        features[(input * parts + part) * width + channel] = statistic == FIRST_TOKEN ? own : statistic == MEAN ? mean : statistic == MAXIMUM ? largest : deviation;
    }
}
