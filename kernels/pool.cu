// Average and maximum pooling, where no product takes it on. A global pool is one whose window is the image.
// A thread has a pack of lanes of its own pixels of the result, so a warp's loads are contiguous and no two
// threads write one value. A maximum leaves each winner's place in the part of its window that is inside the image.
// Of equal values the first wins.
#include "epilogues.cuh"

#define POOL_PARAMETERS                                                                                                       \
    unsigned channels, unsigned height, unsigned width, unsigned down, unsigned across, unsigned window_height, unsigned window_width, \
    unsigned stride, unsigned padding, unsigned lanes, unsigned maximum, unsigned winner_bytes

struct Pixel {
    unsigned channel, y, x, lane;
};

static DEVICE Pixel own_pixel(unsigned height, unsigned width, unsigned lanes) {
    const unsigned packs = lanes / PACK, pixel = thread_index() / packs;
    return {pixel / width / height, pixel / width % height, pixel % width, thread_index() % packs * PACK};
}

// One byte of each place in a pack. That is all of it unless the window has over 256 pixels.
struct alignas(PACK) WinnerBytes {
    unsigned words[PACK / 4];
};

struct Winners {
    unsigned places[PACK];

    DEVICE void write(WinnerBytes* to, unsigned count) const {
        ROLLED for (unsigned n = 0; n < count; n++) {
            WinnerBytes bytes = {};
            UNROLL for (unsigned i = 0; i < PACK; i++) bytes.words[i / 4] |= (places[i] >> 8 * n & 255) << i % 4 * 8;
            to[n] = bytes;
        }
    }

    static DEVICE Winners read(const WinnerBytes* from, unsigned count) {
        Winners winners = {};
        ROLLED for (unsigned n = 0; n < count; n++) {
            const WinnerBytes bytes = from[n];
            UNROLL for (unsigned i = 0; i < PACK; i++) winners.places[i] |= (bytes.words[i / 4] >> i % 4 * 8 & 255) << 8 * n;
        }
        return winners;
    }
};

static DEVICE unsigned difference_or_zero(unsigned a, unsigned b) { return max(a, b) - b; }

// A ReLU after the pool is fused in. winners is null where no backward pass follows.
KERNEL(pool_forward)(Value* out, WinnerBytes* winners, const Value* __restrict__ in, unsigned relu, POOL_PARAMETERS) {
    const Pixel p = own_pixel(down, across, lanes);
    if (p.channel >= channels) return;
    const unsigned top = difference_or_zero(p.y * stride, padding), bottom = min(height, p.y * stride + window_height - padding);
    const unsigned left = difference_or_zero(p.x * stride, padding), right = min(width, p.x * stride + window_width - padding);
    Pack result = splat<PACK>(maximum ? -INFINITY : 0);
    Winners own = {};
    ROLLED for (unsigned y = top; y < bottom; y++) {
#pragma unroll 2
        for (unsigned x = left; x < right; x++) {
            const Pack value = load<PACK>(in + (((p.channel * height + y) * width + x) * lanes + p.lane));
            UNROLL for (unsigned i = 0; i < PACK; i++) {
                if (!maximum) result.v[i] += value.v[i];
                else if (outdoes(value.v[i], result.v[i])) result.v[i] = value.v[i], own.places[i] = (y - top) * min(window_width, width) + x - left;
            }
        }
    }
    const float share = maximum ? 1 : 1 / (float(window_height) * window_width);
    UNROLL for (unsigned i = 0; i < PACK; i++) result.v[i] = relu ? rectify(result.v[i] * share) : result.v[i] * share;
    store(out + thread_index() * PACK, result);
    if (winners) own.write(winners + thread_index() * winner_bytes, winner_bytes);
}

// A thread has a cell of stride × stride pixels of the padded image, each of which collects from the windows
// that cover it. So where windows do not overlap, each one's gradient is read once.
KERNEL(pool_gradient)(INPUT_GRADIENT_PARAMETERS, const Value* __restrict__ out_gradient, const WinnerBytes* __restrict__ winners, POOL_PARAMETERS) {
    const auto cells = [&](unsigned pixels) { return (pixels + padding + stride - 1) / stride; };
    const Pixel cell = own_pixel(cells(height), cells(width), lanes);
    if (cell.channel >= channels) return;
    const InputGradientEpilogue epilogue = INPUT_GRADIENT_EPILOGUE;
    const float window_share = maximum ? 1 : 1 / (float(window_height) * window_width);
    unsigned loaded = ~0u;
    Pack gradient = {};
    Winners won = {};
    const auto first = [&](unsigned cell) { return difference_or_zero(cell * stride, padding); };
    const auto collect = [&](unsigned y, unsigned x) {
        const unsigned top = difference_or_zero(y + padding + stride, window_height) / stride, left = difference_or_zero(x + padding + stride, window_width) / stride;
        Pack sum = splat<PACK>(0);
        ROLLED for (unsigned row = top; row < min(down, cell.y + 1); row++) {
            ROLLED for (unsigned column = left; column < min(across, cell.x + 1); column++) {
                const unsigned offset = ((cell.channel * down + row) * across + column) * lanes + cell.lane;
                if (offset != loaded) {
                    loaded = offset, gradient = load<PACK>(out_gradient + offset);
                    if (maximum) won = Winners::read(winners + offset / PACK * winner_bytes, winner_bytes);
                }
                const unsigned place = (y - first(row)) * min(window_width, width) + x - first(column);
                UNROLL for (unsigned i = 0; i < PACK; i++) sum.v[i] += !maximum || won.places[i] == place ? window_share * gradient.v[i] : 0;
            }
        }
        return sum;
    };
    ROLLED for (unsigned y = first(cell.y); y < min(height, first(cell.y + 1)); y++) {
        ROLLED for (unsigned x = first(cell.x); x < min(width, first(cell.x + 1)); x++) {
            epilogue.write(collect(y, x), ((cell.channel * height + y) * width + x) * lanes + cell.lane);
        }
    }
}
