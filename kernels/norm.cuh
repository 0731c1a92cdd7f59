// Sums over many threads, with no atomics: a kernel leaves partial sums, and one block of a later
// kernel adds those. Squares are taken in double, where no float's overflows or vanishes.
#pragma once
#include "common.cuh"

// These add in a fixed order, and give every thread the sum.
DEVICE double warp_sum(double value) {
    UNROLL for (unsigned distance = WARP / 2; distance > 0; distance /= 2) value += __shfl_xor_sync(~0u, value, distance);
    return value;
}

DEVICE double block_sum(double value) {
    __shared__ double sums[BLOCK / WARP];
    value = warp_sum(value);
    if (threadIdx.x % WARP == 0) sums[threadIdx.x / WARP] = value;
    __syncthreads();
    double sum = 0;
    UNROLL for (double part : sums) sum += part;
    __syncthreads();
    return sum;
}

// Two sums of floats, which most GPUs add far faster than doubles.
DEVICE float2 block_sum(float2 value) {
    __shared__ float2 sums[BLOCK / WARP];
    UNROLL for (unsigned distance = WARP / 2; distance > 0; distance /= 2) {
        value.x += __shfl_xor_sync(~0u, value.x, distance), value.y += __shfl_xor_sync(~0u, value.y, distance);
    }
    if (threadIdx.x % WARP == 0) sums[threadIdx.x / WARP] = value;
    __syncthreads();
    float2 sum = {};
    UNROLL for (float2 part : sums) sum.x += part.x, sum.y += part.y;
    __syncthreads();
    return sum;
}

DEVICE double sum_partials(const double* partials, unsigned count, unsigned stride = 1) {
    double sum = 0;
    for (unsigned i = threadIdx.x; i < count; i += BLOCK) sum += partials[i * stride];
    return block_sum(sum);
}

DEVICE void add_squares(double& sum, Quad q) {
    UNROLL for (int i = 0; i < 4; i++) sum = fma(double(q.v[i]), double(q.v[i]), sum);
}

// The gradient with weight decay: the vector that every optimizer starts from.
DEVICE Quad direction(Quad gradient, const float* weights, float decay) {
    if (decay != 0) add_product(gradient, decay, load<4>(weights));
    return gradient;
}
