// What happens to a product's sums on their way to memory. An epilogue gets WIDTH neighbouring columns
// of one row at a time, as sums(pixel), where the pixel is that of a fused pool's window or else 0.
// It does not know whether they come from a tile or from slices.
//
// A fused pool leaves a route for each pack of its outputs. Bit pixel·PACK + i of it says whether that
// pixel of the ith window gets a gradient, past the pool and the ReLUs on either side.
#pragma once
#include "moments.cuh"
#include "norm.cuh"

// cu cannot pass a structure, so each epilogue lists its fields as a kernel's parameters.
#define FORWARD_PARAMETERS Value* out, unsigned* routes, const float* bias, unsigned relu, unsigned pooled, unsigned maximum, unsigned relu_last
#define FORWARD_EPILOGUE ForwardEpilogue{out, routes, bias, relu, pooled, maximum, relu_last}

// The bias, a ReLU, a 2×2 pool and another ReLU, each if it is asked for.
struct ForwardEpilogue {
    Value* out;
    unsigned* routes;   // null where no backward pass follows
    const float* bias;  // one for each row, or null
    unsigned relu, pooled, maximum, relu_last;

    template <class Sums>
    DEVICE Pack write(unsigned row, unsigned offset, Sums sums) {
        const float shift = bias ? bias[row] : 0;
        const auto activated = [&](unsigned pixel) {
            Pack values = sums(pixel);
            UNROLL for (float& x : values.v) x = relu ? rectify(x + shift) : x + shift;
            return values;
        };
        const Pack result = pooled ? pool(activated, offset) : activated(0);
        store(out + offset, result);
        return result;
    }

    // A maximum's gradient goes to the first pixel that has it.
    template <class Pixels>
    DEVICE Pack pool(Pixels pixels, unsigned offset) const {
        Pack result = splat<PACK>(maximum ? -INFINITY : 0);
        unsigned passing[PACK] = {}, route = 0;
        ROLLED for (unsigned pixel = 0; pixel < 4; pixel++) {
            const Pack values = pixels(pixel);
            UNROLL for (unsigned i = 0; i < PACK; i++) {
                const unsigned bit = !relu || values.v[i] > 0 ? 1u << pixel * PACK : 0;
                if (!maximum) result.v[i] = fmaf(values.v[i], 0.25f, result.v[i]), passing[i] |= bit;
                else if (outdoes(values.v[i], result.v[i])) result.v[i] = values.v[i], passing[i] = bit;
            }
        }
        UNROLL for (unsigned i = 0; i < PACK; i++) {
            if (!relu_last || result.v[i] > 0) route |= passing[i] << i;
            if (relu_last) result.v[i] = rectify(result.v[i]);
        }
        if (routes) routes[offset / PACK] = route;
        return result;
    }
};

// Also leaves a batch norm the moments of what it stores, as (row, tile), unless moments is null.
struct MeasuringEpilogue {
    static constexpr unsigned WIDTH = PACK;
    static constexpr bool MEASURES = true;
    ForwardEpilogue forward;
    Moments* moments;
    const Part* part;
    unsigned lanes;
    Pack written = {};

    template <class Sums>
    DEVICE void write(unsigned row, unsigned offset, Sums sums) { written = forward.write(row, offset, sums); }

    // A whole warp calls this after each write, which the threads outside the result have left out.
    DEVICE void measure(bool inside, unsigned row, unsigned column, unsigned span, unsigned columns) {
        if (!moments) return;
        UNROLL for (float& x : written.v) x = widen(narrow(x));
        const Moments own = segment_moments(written, inside ? busy_lanes(part, column % lanes) : 0, span / PACK);
        if (inside && (column & (span - 1)) == 0) moments[row * ((columns + span - 1) / span) + column / span] = own;
    }
    DEVICE void end(unsigned) const {}
};

#define INPUT_GRADIENT_PARAMETERS Value* out, unsigned adds, const Value* gate, const unsigned* routes, float share, unsigned unpooled_width, unsigned unpooled_lanes
#define INPUT_GRADIENT_EPILOGUE InputGradientEpilogue{out, adds, gate, routes, share, unpooled_width, unpooled_lanes}

// Every kernel writes the gradient of its input through this. It adds to what a later reader of that input
// has written, or else goes back through what was fused into the layer before: a ReLU, or a pool by its routes.
struct InputGradientEpilogue {
    static constexpr unsigned WIDTH = PACK;
    static constexpr bool MEASURES = false;
    Value* out;
    unsigned adds;
    const Value* gate;       // the ReLU's output, or null
    const unsigned* routes;  // or null
    float share;
    unsigned width, lanes;

    template <class Sums>
    DEVICE void write(unsigned, unsigned offset, Sums sums) { write(sums(0), offset); }

    DEVICE void write(Pack gradient, unsigned offset) const {
        if (routes) return unpool(gradient, offset);
        if (adds) add_product(gradient, 1, load<PACK>(out + offset));
        if (gate) {
            const Pack passed = load<PACK>(gate + offset);
            UNROLL for (unsigned i = 0; i < PACK; i++) gradient.v[i] = passed.v[i] > 0 ? gradient.v[i] : 0;
        }
        store(out + offset, gradient);
    }

    // The gradient has no place for a row or a column that the pool dropped.
    DEVICE void unpool(Pack gradient, unsigned offset) const {
        const unsigned route = routes[offset / PACK], line = width / 2 * lanes, within = offset % line;
        Value* const corner = out + (4 * (offset - within) + 2 * within - within % lanes);
        ROLLED for (unsigned pixel = 0; pixel < 4; pixel++) {
            const unsigned bits = route >> pixel * PACK;
            Pack routed;
            UNROLL for (unsigned i = 0; i < PACK; i++) routed.v[i] = bits >> i & 1 ? gradient.v[i] * share : 0;
            store(corner + (pixel / 2 * width + pixel % 2) * lanes, routed);
        }
    }
    DEVICE void end(unsigned) const {}
};

#define WEIGHT_GRADIENT_PARAMETERS float* out, double* partials, const float* weights, float decay, const Part* part
#define WEIGHT_GRADIENT_EPILOGUE WeightGradientEpilogue{out, partials, weights, decay, part}

// Adds to the gradient of the parts before, and sums the squares for the norm.
struct WeightGradientEpilogue {
    static constexpr unsigned WIDTH = 4;
    static constexpr bool MEASURES = false;
    float* out;
    double* partials;
    const float* weights;
    float decay;
    const Part* part;
    double squares = 0;

    template <class Sums>
    DEVICE void write(unsigned, unsigned offset, Sums sums) {
        Quad gradient = sums(0);
        if (part->accumulate) add_product(gradient, 1, load<4>(out + offset));
        store(out + offset, gradient);
        add_squares(squares, direction(gradient, weights + offset, decay));
    }

    // A whole warp calls this once, with its number among the warps that do.
    DEVICE void end(unsigned warp) const {
        const double sum = warp_sum(squares);
        if (threadIdx.x % WARP == 0) partials[warp] = sum;
    }
};
