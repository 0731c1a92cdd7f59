// A block's tile of a product, from its core to its epilogue.
#pragma once
#ifdef BF16
#include "core_bf16.cuh"
#else
#include "core_float32.cuh"
#endif

template <class C>
union alignas(128) TileMemory {
    typename C::Stages stages;
    typename C::Sums slab;
};

// A tile's memory may exceed the 48 KB of static shared memory, so the launch gives it.
extern __shared__ __align__(128) char tile_memory[];

// Multiplies, and then calls drain with each slab and its first row, once that holds its sums.
template <class C, class Operands, class Drain>
DEVICE void each_slab(Operands& operands, Drain drain) {
    auto& shared = *reinterpret_cast<TileMemory<C>*>(tile_memory);
    C core;
    if (const unsigned steps = operands.slice.steps()) core.multiply(shared.stages, operands, steps);
    ROLLED for (unsigned n = 0; n < C::ROWS / C::SLAB_ROWS; n++) {
        __syncthreads();
        core.spill(shared.slab, n);
        __syncthreads();
        drain(shared.slab, operands.work.row + n * C::SLAB_ROWS);
    }
}

// All threads take the same turns, so that the ones that share a row can measure it together.
template <class C, class Operands, class Epilogue>
DEVICE void drain(const typename C::Sums& slab, unsigned first_row, const Operands& operands, Epilogue& epilogue) {
    const Work& work = operands.work;
    const unsigned span = work.span(C::COLUMNS), x = threadIdx.x * Epilogue::WIDTH & (span - 1), column = work.column + x;
    const unsigned column_offset = operands.column_offset(column);
    const auto rows_of = [&](unsigned threads) { return (threads * Epilogue::WIDTH << 2 * work.pooled) / C::COLUMNS; };
    ROLLED for (unsigned turn = 0; turn < min(C::SLAB_ROWS, max(work.rows, first_row) - first_row); turn += rows_of(C::THREADS)) {
        const unsigned y = turn + rows_of(threadIdx.x), row = first_row + y;
        const auto sums = [&](unsigned pixel) { return slab.template read<Epilogue::WIDTH>(y, pixel * span + x); };
        const bool inside = row < work.rows && column < work.columns;
        if (inside) epilogue.write(row, operands.row_offset(row) + column_offset, sums);
        if constexpr (Epilogue::MEASURES) epilogue.measure(inside, row, column, span, work.columns);
    }
}
