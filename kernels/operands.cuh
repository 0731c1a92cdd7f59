// What a core needs of a product's two operands, the left and the right. Each is a matrix of a side (the
// result's rows or columns) by the depth. A description of them only says where values lie:
//
//   Left, Right            the Share of each
//   left(i), right(i)      a thread's ith pack of the present step; what lies outside the matrix counts as zeros
//   advance()              goes on to the next step
//   slice                  the block's part of the depth
//   work                   its part of the result
//   row_offset(row) + column_offset(column)    the place of a result in memory
#pragma once
#include "common.cuh"

// A block's place in a product. Where a 2×2 pool is fused in, a column of the result stands for a
// window, and a tile has a quarter for each pixel of its windows. So one block has whole windows.
struct Work {
    unsigned rows, columns;  // of the whole result
    unsigned row, column;    // the tile's corner
    unsigned pooled;         // 1 with a pool, and 0 without

    DEVICE unsigned window_pixels() const { return 1 << 2 * pooled; }
    // The columns of the result in a tile of this width.
    DEVICE unsigned span(unsigned width) const { return width >> 2 * pooled; }
};

template <class C>
DEVICE Work locate(unsigned tile, unsigned rows, unsigned columns, unsigned pooled = 0) {
    const unsigned down = divide_up(rows, C::ROWS);
    return {rows, columns, tile % down * C::ROWS, tile / down * (C::COLUMNS >> 2 * pooled), pooled};
}

// One of count parts of the depth, in whole steps. The last ones may be empty.
template <unsigned STEP>
struct Slice {
    unsigned begin, end;

    DEVICE Slice(unsigned depth, unsigned number, unsigned count) {
        const unsigned length = divide_up(divide_up(depth, STEP), count) * STEP;
        begin = min(depth, number * length), end = min(depth, begin + length);
    }
    DEVICE unsigned steps() const { return divide_up(end - begin, STEP); }
};

struct Source {
    const Value* values;
    bool exists;
};

// Whether the first half of each step of the left operand also multiplies the second half of the right one.
template <class Operands>
constexpr bool CROSSES = false;

// A thread's share of one step of an operand, whose lines run in memory along the depth or along the
// side. All its packs have one depth, so that it follows one place in the depth.
template <class Core, unsigned SIDE_, bool ALONG_DEPTH_>
struct Share {
    static constexpr bool ALONG_DEPTH = ALONG_DEPTH_;
    static constexpr unsigned SIDE = SIDE_, STEP = Core::STEP, COUNT = SIDE * STEP / PACK / Core::THREADS;
    static constexpr unsigned LINE_THREADS = ALONG_DEPTH ? STEP / PACK : Core::THREADS / STEP;

    static DEVICE unsigned depth() { return ALONG_DEPTH ? threadIdx.x % LINE_THREADS * PACK : threadIdx.x / LINE_THREADS; }
    static DEVICE unsigned place(unsigned i) {
        return ALONG_DEPTH ? threadIdx.x / LINE_THREADS + i * (Core::THREADS / LINE_THREADS) : (threadIdx.x % LINE_THREADS + i * LINE_THREADS) * PACK;
    }
};

// Some rows of a tile's sums. Through shared memory, an epilogue sees whole rows in place of a core's
// scattered registers, and stores 16 bytes at a time. The padding spreads a column over the banks.
template <unsigned ROWS, unsigned COLUMNS>
struct Slab {
    static constexpr unsigned STRIDE = COLUMNS + PACK;
    float sums[ROWS][STRIDE];

    // A pack of 8 sums takes two loads, each of which would use only half of the banks. So its quads
    // change places in every other row and every other 32 columns.
    static DEVICE unsigned twist(unsigned row, unsigned column) { return PACK == 8 ? (row + column / 32) % 2 * 4 : 0; }
    DEVICE const float& at(unsigned row, unsigned column) const { return sums[row][column ^ twist(row, column)]; }

    template <unsigned N>
    DEVICE Floats<N> read(unsigned row, unsigned column) const {
        Floats<N> values;
        UNROLL for (unsigned i = 0; i < N; i += 4) store(values.v + i, load<4>(&sums[row][column ^ i ^ twist(row, column)]));
        return values;
    }
};
