// The operands of a convolution's three products, as operands.cuh describes them. The patches of an image
// are never written out. A tile's depth leaves out the taps that meet only padding from all of its pixels.
// Tiles are numbered along the grid's x, which alone is long enough, and slices along its y.
#pragma once
#include "operands.cuh"

// A row or column of an image that no filter reaches. Twice that is none either.
constexpr unsigned NOWHERE = 1u << 30;

// A convolution, from height × width pixels to down × across. A dense layer is one with a 1×1 filter on
// a 1×1 image. Conditions here are joined with &, since && would put branches into the main loop.
struct Conv {
    unsigned inputs, outputs, height, width, down, across, size, stride, padding, lanes;

    DEVICE unsigned taps() const { return size * size; }
    DEVICE unsigned padded_outputs() const { return round_to_pack(outputs); }
    // Offsets that point up or left wrap around, and are right again once added to a place.
    DEVICE unsigned offset(unsigned channel, unsigned y, unsigned x) const { return ((channel * height + y) * width + x) * lanes; }
    DEVICE unsigned output_offset(unsigned channel, unsigned y, unsigned x) const { return ((channel * down + y) * across + x) * lanes; }
    DEVICE unsigned weight_offset(unsigned input, unsigned y, unsigned x) const { return ((input * size + y) * size + x) * padded_outputs(); }
    DEVICE bool inside(unsigned y, unsigned x) const { return (y < height) & (x < width); }
    DEVICE bool inside_output(unsigned y, unsigned x) const { return (y < down) & (x < across); }
};

struct Range {
    unsigned first, count;

    DEVICE unsigned last() const { return first + count - 1; }
    // An empty range is never walked, but it is divided by.
    DEVICE unsigned radix() const { return max(count, 1); }
};

// The part of [begin, end) that lies in [0, limit).
DEVICE Range clip(int begin, int end, int limit) { return {unsigned(max(begin, 0)), unsigned(max(min(end, limit) - max(begin, 0), 0))}; }

struct Box {
    Range y, x;

    DEVICE unsigned area() const { return y.count * x.count; }
};

// The least box around the places from first to last, in a grid that is so many across.
DEVICE Box box_around(unsigned first, unsigned last, unsigned across) {
    const unsigned top = first / across, bottom = last / across;
    if (top == bottom) return {{top, 1}, {first % across, last - first + 1}};
    return {{top, bottom - top + 1}, {0, across}};
}

// The box around the pixels of a tile's columns, which are (row, column, lane).
DEVICE Box pixels_of(const Work& work, unsigned width, unsigned across, unsigned lanes) {
    return box_around(work.column / lanes, (min(work.column + work.span(width), work.columns) - 1) / lanes, across);
}

// A place in the depth as three digits. Advancing by carries keeps division out of the main loop.
template <unsigned STEP>
struct Odometer {
    unsigned middles, lows;
    unsigned high, middle, low;
    unsigned high_step, middle_step, low_step;

    DEVICE Odometer(unsigned start, unsigned middles, unsigned lows)
        : middles(middles), lows(lows), high(start / lows / middles), middle(start / lows % middles), low(start % lows),
          high_step(STEP / lows / middles), middle_step(STEP / lows % middles), low_step(STEP % lows) {}

    DEVICE void advance() {
        low += low_step, middle += middle_step, high += high_step;
        // Below its radix, a digit's difference from it wraps around and is the greater.
        middle += low >= lows, low = min(low, low - lows);
        high += middle >= middles, middle = min(middle, middle - middles);
    }
};

// (output) × (row, column, lane), from the weights and the image. The depth is (input, filter row, filter
// column), which is the order in which the weights lie in memory.
template <class C>
struct ForwardOperands {
    using Left = Share<C, C::ROWS, false>;
    using Right = Share<C, C::COLUMNS, false>;
    const Value *weights, *image;
    Conv conv;
    Work work;
    Box taps;
    Slice<C::STEP> slice;
    unsigned k;
    Odometer<C::STEP> digits;
    // The pixel under the first of the taps, for each pack.
    unsigned y[Right::COUNT], x[Right::COUNT], corner[Right::COUNT];

    DEVICE ForwardOperands(const Value* weights_, const Value* image, const Conv& conv, unsigned pooled)
        : weights(weights_), image(image), conv(conv), work(locate<C>(blockIdx.x, conv.outputs, conv.output_offset(1, 0, 0) >> 2 * pooled, pooled)),
          taps(find_taps()), slice(conv.inputs * taps.area(), blockIdx.y, gridDim.y), k(slice.begin + Right::depth()), digits(k, taps.y.radix(), taps.x.radix()) {
        weights += conv.weight_offset(0, taps.y.first, taps.x.first) + work.row;
        const unsigned span = work.span(C::COLUMNS), across = conv.across >> pooled;
        UNROLL for (unsigned i = 0; i < Right::COUNT; i++) {
            const unsigned quarter = pooled ? Right::place(i) / (C::COLUMNS / 4) : 0, column = work.column + (Right::place(i) & (span - 1));
            const unsigned window = column / conv.lanes;
            y[i] = column < work.columns ? ((window / across << pooled) + quarter / 2) * conv.stride - conv.padding + taps.y.first : NOWHERE;
            x[i] = ((window % across << pooled) + quarter % 2) * conv.stride - conv.padding + taps.x.first;
            corner[i] = conv.offset(0, y[i], x[i]) + column % conv.lanes;
        }
    }

    DEVICE Box find_taps() const {
        const Box windows = pixels_of(work, C::COLUMNS, conv.across >> work.pooled, conv.lanes);
        const auto reaching = [&](Range own, unsigned side) {
            const unsigned first = own.first << work.pooled, last = (own.last() << work.pooled) + work.pooled;
            return clip(conv.padding - last * conv.stride, side + conv.padding - first * conv.stride, conv.size);
        };
        return {reaching(windows.y, conv.height), reaching(windows.x, conv.width)};
    }

    DEVICE Source left(unsigned i) const {
        return {weights + (conv.weight_offset(digits.high, digits.middle, digits.low) + Left::place(i)),
                bool((k < slice.end) & (work.row + Left::place(i) < work.rows))};
    }
    DEVICE Source right(unsigned i) const {
        return {image + (conv.offset(digits.high, digits.middle, digits.low) + corner[i]),
                conv.inside(y[i] + (k < slice.end ? digits.middle : NOWHERE), x[i] + digits.low)};
    }
    DEVICE void advance() { k += C::STEP, digits.advance(); }
    DEVICE unsigned row_offset(unsigned row) const { return row * work.columns; }
    DEVICE unsigned column_offset(unsigned column) const { return column; }
};

// The rows or the columns of an image that have one remainder by the stride. The same taps, a stride
// apart, reach all of them: the jth tap reaches the ith pixel from the output i + lead − j.
struct Phase {
    unsigned first_pixel, pixels, first_tap, taps, lead;

    DEVICE Phase(unsigned remainder, unsigned side, const Conv& conv)
        : first_pixel(remainder), pixels(divide_up(side - remainder, conv.stride)), first_tap((remainder + conv.padding) % conv.stride),
          taps(divide_up(conv.size - first_tap, conv.stride)), lead((remainder + conv.padding) / conv.stride) {}

    DEVICE Range reaching(Range own, unsigned outputs) const { return clip(own.first + lead + 1 - outputs, own.last() + lead + 1, taps); }
};

// (input) × (row, column, lane), from the weights and the output's gradient. Each pair of phases is a
// product of its own, so that a stride brings no zeros in. Their tiles take turns along the grid.
// The depth is (filter row, filter column, output), with whole steps for each tap.
template <class C>
struct InputGradientOperands {
    using Left = Share<C, C::ROWS, true>;
    using Right = Share<C, C::COLUMNS, false>;
    const Value *weights, *gradient;
    Conv conv;
    unsigned phases_across, phases;
    Phase down, across;
    Work work;
    Box taps;
    unsigned tap_depth;
    Slice<C::STEP> slice;
    // The present step's place in the depth, and its digits.
    unsigned k, tap_y, tap_x, output;
    // The output that the first of the taps comes from, for each pack.
    unsigned y[Right::COUNT], x[Right::COUNT], corner[Right::COUNT];

    DEVICE InputGradientOperands(const Value* weights_, const Value* gradient, const Conv& conv)
        : weights(weights_), gradient(gradient), conv(conv), phases_across(min(conv.stride, conv.width)), phases(min(conv.stride, conv.height) * phases_across),
          down(blockIdx.x % phases / phases_across, conv.height, conv), across(blockIdx.x % phases % phases_across, conv.width, conv),
          work(locate<C>(blockIdx.x / phases, conv.inputs, down.pixels * across.pixels * conv.lanes)), taps(find_taps()),
          tap_depth(divide_up(conv.outputs, C::STEP) * C::STEP), slice(taps.area() * tap_depth, blockIdx.y, gridDim.y), k(slice.begin) {
        const unsigned tap = k / tap_depth;
        tap_y = tap / taps.x.radix(), tap_x = tap % taps.x.radix(), output = k % tap_depth;
        weights += conv.weight_offset(work.row, down.first_tap + taps.y.first * conv.stride, across.first_tap + taps.x.first * conv.stride);
        UNROLL for (unsigned i = 0; i < Right::COUNT; i++) {
            const unsigned column = work.column + Right::place(i), pixel = column / conv.lanes;
            y[i] = column < work.columns ? pixel / across.pixels + down.lead - taps.y.first : NOWHERE;
            x[i] = pixel % across.pixels + across.lead - taps.x.first;
            corner[i] = conv.output_offset(Right::depth(), y[i], x[i]) + column % conv.lanes;
        }
    }

    // A smaller phase has tiles to spare.
    DEVICE Box find_taps() const {
        if (work.column >= work.columns) return {};
        const Box pixels = pixels_of(work, C::COLUMNS, across.pixels, conv.lanes);
        return {down.reaching(pixels.y, conv.down), across.reaching(pixels.x, conv.across)};
    }

    DEVICE Source left(unsigned i) const {
        return {weights + (conv.weight_offset(Left::place(i), tap_y * conv.stride, tap_x * conv.stride) + output + Left::depth()),
                bool((k < slice.end) & (output + Left::depth() < conv.outputs) & (work.row + Left::place(i) < work.rows))};
    }
    DEVICE Source right(unsigned i) const {
        const bool exists = (k < slice.end) & (output + Right::depth() < conv.outputs);
        return {gradient + (conv.output_offset(output, -tap_y, -tap_x) + corner[i]), conv.inside_output(y[i] + (exists ? -tap_y : NOWHERE), x[i] - tap_x)};
    }
    DEVICE void advance() {
        k += C::STEP, output += C::STEP;
        tap_x += output == tap_depth, output = min(output, output - tap_depth);
        tap_y += tap_x == taps.x.count, tap_x = min(tap_x, tap_x - taps.x.count);
    }
    DEVICE unsigned row_offset(unsigned row) const { return conv.offset(row, 0, 0); }
    DEVICE unsigned column_offset(unsigned column) const {
        const unsigned pixel = column / conv.lanes;
        return conv.offset(0, down.first_pixel + pixel / across.pixels * conv.stride, across.first_pixel + pixel % across.pixels * conv.stride) + column % conv.lanes;
    }
};

// The parameter matrix, from the image and the output's gradient. The depth is the output's (row, column, lane).
// The rows are taken as (filter row, filter column, input), so that a tile has few taps. A row of ones
// may follow, and gives the gradient of the biases.
template <class C>
struct WeightGradientOperands {
    using Left = Share<C, C::ROWS, true>;
    using Right = Share<C, C::COLUMNS, true>;
    // The dy of the row of ones, which exists wherever the filter is.
    static constexpr unsigned ONES = NOWHERE + 1;
    const Value* gradient;
    Conv conv;
    Work work;
    Box pixels;
    Slice<C::STEP> slice;
    int remaining;
    Odometer<C::STEP> digits;
    unsigned corner;  // of the thread's first pack of the gradient
    // Where each pack's tap lies in the image, at the first of the pixels.
    const Value* lines[Left::COUNT];
    unsigned dy[Left::COUNT], dx[Left::COUNT];

    DEVICE WeightGradientOperands(const Value* image, const Value* gradient, const Value* ones, const Conv& conv, unsigned rows)
        : gradient(gradient), conv(conv), work(locate<C>(blockIdx.x, rows, conv.padded_outputs())), pixels(find_pixels()),
          slice(pixels.area() * conv.lanes, blockIdx.y, gridDim.y), remaining(slice.end - slice.begin - Left::depth()),
          digits(slice.begin + Left::depth(), pixels.x.radix(), conv.lanes) {
        corner = conv.output_offset(work.column + Right::place(0), pixels.y.first, pixels.x.first);
        UNROLL for (unsigned i = 0; i < Left::COUNT; i++) {
            const unsigned row = work.row + Left::place(i), tap = row / conv.inputs;
            const bool weight = tap < conv.taps();
            dy[i] = weight ? tap / conv.size + pixels.y.first * conv.stride - conv.padding : row < rows ? ONES : NOWHERE;
            dx[i] = tap % conv.size + pixels.x.first * conv.stride - conv.padding;
            const long long pixel = (static_cast<long long>(row % conv.inputs) * conv.height + int(dy[i])) * conv.width + int(dx[i]);
            lines[i] = weight ? image + pixel * conv.lanes : ones;
        }
    }

    DEVICE Box find_pixels() const {
        const unsigned last_tap = (min(work.row + C::ROWS, work.rows) - 1) / conv.inputs;
        if (last_tap >= conv.taps()) return {{0, conv.down}, {0, conv.across}};
        const Box taps = box_around(work.row / conv.inputs, last_tap, conv.size);
        const auto strides_to = [&](int place) { return divide_up(max(place, 0), conv.stride); };
        const auto reached = [&](Range own, unsigned side, unsigned outputs) {
            return clip(strides_to(conv.padding - own.last()), strides_to(side + conv.padding - own.first), outputs);
        };
        return {reached(taps.y, conv.height, conv.down), reached(taps.x, conv.width, conv.across)};
    }

    DEVICE Source left(unsigned i) const {
        const bool within = remaining > 0;
        const unsigned y = digits.high * conv.stride, x = digits.middle * conv.stride;
        return {lines[i] + (conv.offset(0, y, x) + digits.low),
                bool(conv.inside((within ? y : NOWHERE) + dy[i], x + dx[i]) | (dy[i] == (within ? ONES : ONES + 1)))};
    }
    DEVICE Source right(unsigned i) const {
        return {gradient + (conv.output_offset(0, digits.high, digits.middle) + digits.low + corner + conv.output_offset(i * C::COLUMNS / Right::COUNT, 0, 0)),
                bool((remaining > 0) & (work.column + Right::place(i) < conv.outputs))};
    }
    DEVICE void advance() { remaining -= C::STEP, digits.advance(); }
    DEVICE unsigned row_offset(unsigned row) const {
        const unsigned tap = row / conv.inputs;
        return (tap < conv.taps() ? row % conv.inputs * conv.taps() + tap : row) * work.columns;
    }
    DEVICE unsigned column_offset(unsigned column) const { return column; }
};
