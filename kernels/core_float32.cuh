// A tile's sums by float32 multiply-adds. The next step's operands travel from global memory to
// registers while this step's are multiplied out of shared memory, so a step needs one barrier.
#pragma once
#include "operands.cuh"

// Each thread holds 8 rows by 4 or 8 columns of the tile. Its quads lie half a tile apart, so that
// neighbouring threads read neighbouring quads of shared memory. Where both operands run along the
// depth, a step is twice as long, so that a request uses 64 bytes of each cache line.
template <unsigned ROWS_, unsigned COLUMNS_, unsigned THREADS_, bool BOTH_ALONG_DEPTH>
struct Core {
    static constexpr unsigned ROWS = ROWS_, COLUMNS = COLUMNS_, THREADS = THREADS_, STEP = BOTH_ALONG_DEPTH ? 16 : 8;
    static constexpr unsigned ACROSS = THREADS / (ROWS / 8), COLUMN_QUADS = COLUMNS / 4 / ACROSS;
    static constexpr unsigned SLAB_ROWS = ROWS / 2;
    using Sums = Slab<SLAB_ROWS, COLUMNS>;

    struct Stages {
        float lefts[2][STEP][ROWS], rights[2][STEP][COLUMNS];
    };
    Quad sums[8][COLUMN_QUADS] = {};

    // Where a value lies in its row of shared memory. This spreads a warp's stores over the banks.
    template <class Operand>
    static DEVICE unsigned swizzled(unsigned depth, unsigned place) {
        if (Operand::ALONG_DEPTH) return place ^ depth / 4 * (128 / STEP);
        return place;
    }

    static DEVICE Quad fetch(Source source) { return source.exists ? load<4>(source.values) : splat<4>(0); }

    template <class Operand>
    static DEVICE void put(float (&panel)[STEP][Operand::SIDE], const Quad (&quads)[Operand::COUNT]) {
        const unsigned depth = Operand::depth();
        UNROLL for (unsigned i = 0; i < Operand::COUNT; i++) {
            const unsigned place = swizzled<Operand>(depth, Operand::place(i));
            if (Operand::ALONG_DEPTH) {
                UNROLL for (unsigned j = 0; j < 4; j++) panel[depth + j][place] = quads[i].v[j];
            } else {
                store(&panel[depth][place], quads[i]);
            }
        }
    }

    static DEVICE unsigned row() { return threadIdx.x / ACROSS * 4; }
    static DEVICE unsigned column(unsigned quad) { return threadIdx.x % ACROSS * 4 + quad * COLUMNS / 2; }

    template <class Operands>
    DEVICE void multiply(Stages& shared, Operands& operands, unsigned steps) {
        using Left = typename Operands::Left;
        using Right = typename Operands::Right;
        Quad next_left[Left::COUNT], next_right[Right::COUNT];
        const auto fetch_step = [&] {
            UNROLL for (unsigned i = 0; i < Left::COUNT; i++) next_left[i] = fetch(operands.left(i));
            UNROLL for (unsigned i = 0; i < Right::COUNT; i++) next_right[i] = fetch(operands.right(i));
            operands.advance();
        };
        fetch_step();
        unsigned side = 0;
        do {
            put<Left>(shared.lefts[side], next_left);
            put<Right>(shared.rights[side], next_right);
            // After the barrier, ptxas would sink these loads among the products and shorten their lead.
            fetch_step();
            __syncthreads();
            UNROLL for (unsigned k = 0; k < STEP; k++) {
                Quad a[2], b[COLUMN_QUADS];
                UNROLL for (unsigned q = 0; q < 2; q++) a[q] = load<4>(&shared.lefts[side][k][swizzled<Left>(k, row() + q * SLAB_ROWS)]);
                UNROLL for (unsigned q = 0; q < COLUMN_QUADS; q++) b[q] = load<4>(&shared.rights[side][k][swizzled<Right>(k, column(q))]);
                UNROLL for (unsigned r = 0; r < 8; r++) {
                    UNROLL for (unsigned q = 0; q < COLUMN_QUADS; q++) add_product(sums[r][q], a[r / 4].v[r % 4], b[q]);
                }
            }
            side ^= 1;
        } while (--steps > 0);
    }

    // Writes the sums of the tile's nth SLAB_ROWS rows.
    DEVICE void spill(Sums& slab, unsigned n) const {
        UNROLL for (unsigned r = 0; r < 8; r++) {
            if (r / 4 != n) continue;
            UNROLL for (unsigned q = 0; q < COLUMN_QUADS; q++) store(&slab.sums[row() + r % 4][column(q)], sums[r][q]);
        }
    }
};
