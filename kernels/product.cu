// Convolutions and dense layers, and their two gradients, as implicit matrix products.
//
// A block computes one tile of the result over one slice of the summed dimension, the depth. The host
// picks the tile, which ends a kernel's name. Where it asks for slices, the blocks leave bare sums, as
// (slice, pixel of a window, row, column), and a kernel of finish.cu or loss.cu goes on from those.
#include "epilogues.cuh"
#include "patches.cuh"
#include "tile.cuh"

struct SliceEpilogue {
    static constexpr unsigned WIDTH = 4;
    static constexpr bool MEASURES = false;
    float* slices;
    unsigned size, pixels;

    template <class Sums>
    DEVICE void write(unsigned, unsigned offset, Sums sums) {
        ROLLED for (unsigned pixel = 0; pixel < pixels; pixel++) store(slices + ((blockIdx.y * pixels + pixel) * size + offset), sums(pixel));
    }
};

template <class C, class Operands, class Epilogue>
DEVICE void multiply(Operands operands, float* slices, unsigned size, Epilogue epilogue) {
    if (operands.work.column >= operands.work.columns) return;
    SliceEpilogue sliced = {slices, size, operands.work.window_pixels()};
    each_slab<C>(operands, [&](const auto& slab, unsigned first_row) {
        if (slices) drain<C>(slab, first_row, operands, sliced);
        else drain<C>(slab, first_row, operands, epilogue);
    });
    if (!slices) epilogue.end((blockIdx.x * C::THREADS + threadIdx.x) / WARP);
}

#define PRODUCT_PARAMETERS                                                                                                             \
    float* slices, const Value* __restrict__ left, const Value* __restrict__ right, unsigned inputs, unsigned outputs, unsigned height, \
    unsigned width, unsigned down, unsigned across, unsigned size, unsigned stride, unsigned padding, unsigned lanes, unsigned rows, unsigned columns
#define CONV Conv{inputs, outputs, height, width, down, across, size, stride, padding, lanes}
#define CORE(ROWS, COLUMNS, THREADS, SHARED, BOTH_ALONG_DEPTH) \
    using C = Core<ROWS, COLUMNS, THREADS, BOTH_ALONG_DEPTH>;  \
    static_assert(sizeof(TileMemory<C>) == SHARED)

#define FORWARD(ROWS, COLUMNS, THREADS, BLOCKS, SHARED)                                                                                          \
    BOUNDED_KERNEL(forward_##ROWS##x##COLUMNS, THREADS, BLOCKS)(PRODUCT_PARAMETERS, FORWARD_PARAMETERS, Moments* moments, const Part* part) {    \
        CORE(ROWS, COLUMNS, THREADS, SHARED, false);                                                                                             \
        multiply<C>(ForwardOperands<C>(left, right, CONV, pooled), slices, rows * columns, MeasuringEpilogue{FORWARD_EPILOGUE, moments, part, lanes}); \
    }

#define INPUT_GRADIENT(ROWS, COLUMNS, THREADS, BLOCKS, SHARED)                                                          \
    BOUNDED_KERNEL(input_gradient_##ROWS##x##COLUMNS, THREADS, BLOCKS)(PRODUCT_PARAMETERS, INPUT_GRADIENT_PARAMETERS) { \
        CORE(ROWS, COLUMNS, THREADS, SHARED, false);                                                                    \
        multiply<C>(InputGradientOperands<C>(left, right, CONV), slices, rows * columns, INPUT_GRADIENT_EPILOGUE);      \
    }

#define WEIGHT_GRADIENT(ROWS, COLUMNS, THREADS, BLOCKS, SHARED)                                                                                           \
    BOUNDED_KERNEL(weight_gradient_##ROWS##x##COLUMNS, THREADS, BLOCKS)(PRODUCT_PARAMETERS, WEIGHT_GRADIENT_PARAMETERS, const Value* __restrict__ ones) { \
        CORE(ROWS, COLUMNS, THREADS, SHARED, true);                                                                                                       \
        multiply<C>(WeightGradientOperands<C>(left, right, ones, CONV, rows), slices, rows * columns, WEIGHT_GRADIENT_EPILOGUE);                          \
    }

EACH_TILE(FORWARD, INPUT_GRADIENT, WEIGHT_GRADIENT)
