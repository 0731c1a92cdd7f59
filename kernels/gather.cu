// Copies a part's samples from the data set into lanes, and scales and augments them. That is a
// transposition, so it goes through a shared tile, which keeps both the reads and the writes contiguous.
#include "noise.cuh"

#define GATHER_PARAMETERS                                                                                                     \
    const Part* part, unsigned size, unsigned lanes, float scale, const float* means, const float* deviations, unsigned height, \
    unsigned width, unsigned flip, unsigned shift, unsigned cutout
#define GATHER_ARGUMENTS part, size, lanes, scale, means, deviations, height, width, flip, shift, cutout

// The twin of program.View, with its sample.
struct alignas(8) View {
    unsigned sample, mirror;
    int down, right;
    unsigned top, left;
};

DEVICE int reflect(int i, int n) { return min(max(i, -i), 2 * (n - 1) - max(i, -i)); }

// means is null where the channels are not standardised.
template <class T>
DEVICE void gather(Value* out, const T* data, GATHER_PARAMETERS) {
    __shared__ float tile[GATHER_SIDE][GATHER_SIDE + 1];
    __shared__ View views[GATHER_SIDE];
    const unsigned first_value = blockIdx.x * GATHER_SIDE, first_lane = blockIdx.y * GATHER_SIDE, count = part->count;
    const unsigned x = threadIdx.x % GATHER_SIDE;
    if (threadIdx.x < GATHER_SIDE && first_lane + x < count) {
        const unsigned sample = sample_in(part, first_lane + x), key = noise_at(noise_at(part->step_noise, 0), part->first + first_lane + x);
        const auto draw = [&](unsigned i, unsigned bound) { return noise_below(noise_at(key, i), bound); };
        views[x] = {sample, flip & (noise_below(noise_at(part->mirror_noise, sample), 2) + part->epoch),
                    int(draw(0, 2 * shift + 1) - shift), int(draw(1, 2 * shift + 1) - shift), draw(2, height - cutout + 1), draw(3, width - cutout + 1)};
    }
    __syncthreads();
    const unsigned column = (first_value + x) % width, row = (first_value + x) / width % height, channel = (first_value + x) / width / height;
    for (unsigned y = threadIdx.x / GATHER_SIDE; y < GATHER_SIDE; y += BLOCK / GATHER_SIDE) {
        float seen = 0;
        if (first_lane + y < count && first_value + x < size) {
            const View view = views[y];
            const unsigned from_row = reflect(row + view.down, height), from_column = reflect((view.mirror ? width - 1 - column : column) + view.right, width);
            // The product is rounded, as it is on the CPU.
            seen = __fmul_rn(data[size_t(view.sample) * size + ((channel * height + from_row) * width + from_column)], scale);
            if (means) seen = (seen - means[channel]) / deviations[channel];
            if (row - view.top < cutout && column - view.left < cutout) seen = 0;
        }
        tile[y][x] = seen;
    }
    __syncthreads();
    for (unsigned y = threadIdx.x / GATHER_SIDE; y < GATHER_SIDE; y += BLOCK / GATHER_SIDE) {
        const unsigned lane = first_lane + x, value = first_value + y;
        if (lane < lanes && value < size) out[value * lanes + lane] = narrow(tile[x][y]);
    }
}

KERNEL(gather_bytes)(Value* out, const unsigned char* data, GATHER_PARAMETERS) { gather(out, data, GATHER_ARGUMENTS); }

KERNEL(gather_floats)(Value* out, const float* data, GATHER_PARAMETERS) { gather(out, data, GATHER_ARGUMENTS); }
