// A batch norm's statistics. Squares are taken about a nearby value, so that floats lose nothing where the values lie far from 0.
#pragma once
#include "norm.cuh"

// Of the busy lanes in a segment of one channel. The squares are about the mean.
struct alignas(8) Moments {
    float mean, squares;
};

// How many lanes of the pack that begins at this lane hold a sample. It may be more than PACK.
DEVICE unsigned busy_lanes(const Part* part, unsigned lane) { return max(part->count, lane) - lane; }

// A whole warp calls this. So many neighbouring threads, a power of two, share a segment.
DEVICE Moments segment_moments(Pack values, unsigned busy, unsigned threads) {
    const auto total = [&](float sum) {
        ROLLED for (unsigned distance = threads / 2; distance > 0; distance /= 2) sum += __shfl_xor_sync(~0u, sum, distance);
        return sum;
    };
    float sum = 0, squares = 0;
    UNROLL for (unsigned i = 0; i < PACK; i++) sum += i < busy ? values.v[i] : 0;
    const float count = total(min(busy, PACK)), mean = total(sum) / fmaxf(count, 1);
    UNROLL for (unsigned i = 0; i < PACK; i++) {
        const float deviation = i < busy ? values.v[i] - mean : 0;
        squares = fmaf(deviation, deviation, squares);
    }
    return {mean, total(squares)};
}

// A thread's sums about the first value or mean that it meets.
struct MomentSums {
    float count = 0, pivot = 0, sum = 0, squares = 0;

    DEVICE void add(Moments segment, float values) {
        if (count == 0) pivot = segment.mean;
        const float deviation = segment.mean - pivot;
        count += values, sum = fmaf(values, deviation, sum), squares += fmaf(values * deviation, deviation, segment.squares);
    }

    DEVICE void add(Pack values, unsigned busy) {
        if (count == 0) pivot = values.v[0];
        count += min(busy, PACK);
        UNROLL for (unsigned i = 0; i < PACK; i++) {
            const float deviation = i < busy ? values.v[i] - pivot : 0;
            sum += deviation, squares = fmaf(deviation, deviation, squares);
        }
    }

    // A whole block calls this. The second round also corrects the first one's rounding of the mean.
    DEVICE Moments over_block() const {
        const float2 first = block_sum(float2{count, fmaf(count, pivot, sum)});
        const float total = fmaxf(first.x, 1), mean = first.y / total, shift = pivot - mean, moved = fmaf(count, shift, sum);
        const float2 second = block_sum(float2{moved, fmaf(shift, sum + moved, squares)});
        const float correction = second.x / total;
        return {mean + correction, rectify(fmaf(-correction, second.x, second.y))};
    }
};
