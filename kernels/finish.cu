// Finishes a product that was cut into slices: each kernel adds them, and then does what the product's own epilogue would have.
#include "slices.cuh"

#define SLICE_PARAMETERS const float* __restrict__ slices, unsigned count, unsigned rows, unsigned columns

template <class Epilogue>
DEVICE void finish(SLICE_PARAMETERS, unsigned pixels, Epilogue epilogue) {
    const unsigned offset = thread_index() * PACK, size = rows * columns;
    if (offset >= size) return;
    epilogue.write(offset / columns, offset, [&](unsigned pixel) { return sum_slices<PACK>(slices + (pixel * size + offset), count, pixels * size); });
}

KERNEL(finish_forward)(SLICE_PARAMETERS, FORWARD_PARAMETERS) { finish(slices, count, rows, columns, pooled ? 4 : 1, FORWARD_EPILOGUE); }

KERNEL(finish_input_gradient)(SLICE_PARAMETERS, INPUT_GRADIENT_PARAMETERS) { finish(slices, count, rows, columns, 1, INPUT_GRADIENT_EPILOGUE); }

KERNEL(finish_weight_gradient)(WEIGHT_SLICE_PARAMETERS, WEIGHT_GRADIENT_PARAMETERS) { finish_weights(blockIdx.x, WEIGHT_SLICE_ARGUMENTS, WEIGHT_GRADIENT_EPILOGUE); }
