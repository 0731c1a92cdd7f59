// The sum of a product that was cut into slices. They are added in a fixed order, so the result has the same bits every time.
#pragma once
#include "epilogues.cuh"

template <unsigned N>
DEVICE Floats<N> sum_slices(const float* first, unsigned count, unsigned stride) {
    Floats<N> sum = splat<N>(0);
#pragma unroll 4
    for (unsigned s = 0; s < count; s++) add_product(sum, 1, load<N>(first + s * stride));
    return sum;
}

#define WEIGHT_SLICE_PARAMETERS const float* __restrict__ slices, unsigned slice_count, unsigned slice_size, unsigned sharers
#define WEIGHT_SLICE_ARGUMENTS slices, slice_count, slice_size, sharers

// A filter's gradient may be small and have many slices. So several warps, the sharers, have the same quads and take turns at the slices.
DEVICE void finish_weights(unsigned block, WEIGHT_SLICE_PARAMETERS, WeightGradientEpilogue epilogue) {
    constexpr unsigned WARPS = BLOCK / WARP;
    __shared__ Quad shares[WARPS][WARP];
    const unsigned warp = threadIdx.x / WARP, lane = threadIdx.x % WARP, turn = warp % sharers, group = (block * WARPS + warp) / sharers;
    const unsigned offset = (group * WARP + lane) * 4;
    if (offset < slice_size) shares[warp][lane] = sum_slices<4>(slices + (turn * slice_size + offset), divide_up(slice_count - turn, sharers), sharers * slice_size);
    __syncthreads();
    if (turn > 0 || group * WARP * 4 >= slice_size) return;
    if (offset < slice_size) epilogue.write(0, offset, [&](unsigned) { return sum_slices<4>(shares[warp][lane].v, sharers, 4 * WARP); });
    epilogue.end(group);
}
