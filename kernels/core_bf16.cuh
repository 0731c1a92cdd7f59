// A tile's sums on tensor cores. cp.async fills a ring of stages in shared memory several steps
// ahead, ldmatrix takes fragments out of it half a step ahead, and mma multiplies them.
#pragma once
#include "operands.cuh"

// A source of no bytes is not read, and leaves zeros.
DEVICE void copy_async(unsigned to, Source from) {
    asm volatile("cp.async.cg.shared.global [%0], [%1], 16, %2;" ::"r"(to), "l"(__cvta_generic_to_global(from.values)), "r"(from.exists ? 16 : 0));
}

DEVICE void commit_copies() { asm volatile("cp.async.commit_group;"); }

template <unsigned GROUPS_LEFT>
DEVICE void await_copies() { asm volatile("cp.async.wait_group %0;" ::"n"(GROUPS_LEFT) : "memory"); }

// 16 places of a side by 16 of the depth, as four 8×8 matrices spread over a warp.
struct Fragment {
    unsigned words[4];
};

template <bool TRANSPOSED>
DEVICE Fragment load_fragment(unsigned address) {
    Fragment f;
    auto& [a, b, c, d] = f.words;
    if (TRANSPOSED) asm volatile("ldmatrix.sync.aligned.x4.trans.m8n8.shared.b16 {%0, %1, %2, %3}, [%4];" : "=r"(a), "=r"(b), "=r"(c), "=r"(d) : "r"(address));
    else asm volatile("ldmatrix.sync.aligned.x4.m8n8.shared.b16 {%0, %1, %2, %3}, [%4];" : "=r"(a), "=r"(b), "=r"(c), "=r"(d) : "r"(address));
    return f;
}

// Adds the product of a and one half of b, which is 16 rows by 8 columns.
DEVICE void add_mma(Quad& sums, const Fragment& a, const Fragment& b, unsigned half) {
    asm volatile("mma.sync.aligned.m16n8k16.row.col.f32.bf16.bf16.f32 {%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, {%0, %1, %2, %3};"
                 : "+f"(sums.v[0]), "+f"(sums.v[1]), "+f"(sums.v[2]), "+f"(sums.v[3])
                 : "r"(a.words[0]), "r"(a.words[1]), "r"(a.words[2]), "r"(a.words[3]), "r"(b.words[2 * half]), "r"(b.words[2 * half + 1]));
}

// One step of an operand in shared memory, in the lines that it has in global memory. The packs of each
// line are permuted, so that no two lie in one bank among a copy's 2 lines by 4 packs or ldmatrix's 8 by 1.
template <class Operand>
struct Panel {
    static constexpr bool ALONG_DEPTH = Operand::ALONG_DEPTH;
    static constexpr unsigned LINE_BYTES = sizeof(Value) * (ALONG_DEPTH ? Operand::STEP : Operand::SIDE);

    static DEVICE unsigned offset(unsigned place, unsigned depth) {
        const unsigned line = ALONG_DEPTH ? place : depth, pack = (ALONG_DEPTH ? depth : place) / PACK;
        const unsigned swizzle = line / 2 % 4 + (LINE_BYTES > 64 ? line % 2 * 4 : 0);
        return line * LINE_BYTES + (pack ^ swizzle) * 16;
    }

    // The address of another pack, from that of a thread's first. The distances are constants and
    // share no bit with that pack's place and depth, so most become a part of the instruction.
    static DEVICE unsigned beside(unsigned first, unsigned places, unsigned depths) {
        const unsigned lines = ALONG_DEPTH ? places : depths, bytes = sizeof(Value) * (ALONG_DEPTH ? depths : places);
        return (first ^ bytes % 128) + (bytes / 128 * 128 + lines * LINE_BYTES);
    }

    template <class Sources>
    static DEVICE void fill(unsigned panel, Sources source) {
        const unsigned first = panel + offset(Operand::place(0), Operand::depth());
        constexpr unsigned APART = Operand::SIDE / Operand::COUNT;
        UNROLL for (unsigned i = 0; i < Operand::COUNT; i++) copy_async(beside(first, i * APART, 0), source(i));
    }

    // Each thread names one line of one 8×8 matrix. mma wants the left operand's four in the order of
    // (depth, place), and the right one's in that of (place, depth).
    template <bool LEFT, unsigned N>
    static DEVICE void read(Fragment (&fragments)[N], unsigned panel, unsigned corner, unsigned depth) {
        const unsigned line = threadIdx.x % 8, inner = threadIdx.x & 8, outer = threadIdx.x / 2 & 8;
        const unsigned first = panel + offset(corner + (LEFT ? inner : outer) + (ALONG_DEPTH ? line : 0), (LEFT ? outer : inner) + (ALONG_DEPTH ? 0 : line));
        UNROLL for (unsigned i = 0; i < N; i++) fragments[i] = load_fragment<!ALONG_DEPTH>(beside(first, 16 * i, depth));
    }
};

// The warps share a tile, each with a part that is as square as can be.
template <unsigned ROWS_, unsigned COLUMNS_, unsigned THREADS_, bool>
struct Core {
    static constexpr unsigned ROWS = ROWS_, COLUMNS = COLUMNS_, THREADS = THREADS_, STEP = 32;
    static constexpr unsigned WARPS_DOWN = COLUMNS == 4 * ROWS ? 1 : ROWS == 4 * COLUMNS ? 4 : 2, WARPS_ACROSS = THREADS / WARP / WARPS_DOWN;
    static constexpr unsigned WARP_ROWS = ROWS / WARPS_DOWN, WARP_COLUMNS = COLUMNS / WARPS_ACROSS;
    static constexpr unsigned LEFT_BYTES = sizeof(Value) * STEP * ROWS, STAGE_BYTES = LEFT_BYTES + sizeof(Value) * STEP * COLUMNS;
    // With three stages, two blocks of 128×128 fit in the 99 KB of the smallest multiprocessors.
    static constexpr unsigned STAGES = ROWS == 128 && COLUMNS == 128 ? 3 : 4, SLAB_ROWS = ROWS * COLUMNS > 64 * 128 ? WARP_ROWS : ROWS;
    using Sums = Slab<SLAB_ROWS, COLUMNS>;

    // Panel::beside needs this alignment.
    struct alignas(128) Stages {
        char stages[STAGES][STAGE_BYTES];
    };
    struct Fragments {
        Fragment left[WARP_ROWS / 16], right[WARP_COLUMNS / 16];
    };
    Quad sums[WARP_ROWS / 16][WARP_COLUMNS / 8] = {};

    static DEVICE unsigned warp_row() { return threadIdx.x / WARP / WARPS_ACROSS * WARP_ROWS; }
    static DEVICE unsigned warp_column() { return threadIdx.x / WARP % WARPS_ACROSS * WARP_COLUMNS; }

    DEVICE void add(const Fragments& a, const Fragments& b) {
        UNROLL for (unsigned r = 0; r < WARP_ROWS / 16; r++) {
            UNROLL for (unsigned c = 0; c < WARP_COLUMNS / 8; c++) add_mma(sums[r][c], a.left[r], b.right[c / 2], c % 2);
        }
    }

    // Steps past the slice's end are copied too, as zeros, so the loop has no other branch.
    template <class Operands>
    DEVICE void multiply(Stages& shared, Operands& operands, unsigned steps) {
        using Left = typename Operands::Left;
        using Right = typename Operands::Right;
        const auto fill = [&](unsigned stage) {
            Panel<Left>::fill(stage, [&](unsigned i) { return operands.left(i); });
            Panel<Right>::fill(stage + LEFT_BYTES, [&](unsigned i) { return operands.right(i); });
            operands.advance();
            commit_copies();
        };
        const auto read = [](Fragments& f, unsigned stage, unsigned depth) {
            Panel<Left>::template read<true>(f.left, stage, warp_row(), depth);
            Panel<Right>::template read<false>(f.right, stage + LEFT_BYTES, warp_column(), depth);
        };
        const unsigned first = unsigned(__cvta_generic_to_shared(&shared)), last = first + (STAGES - 1) * STAGE_BYTES;
        ROLLED for (unsigned stage = first; stage != last; stage += STAGE_BYTES) fill(stage);
        await_copies<STAGES - 2>();
        __syncthreads();
        Fragments early, late;
        read(early, first, 0);
        unsigned present = first, spent = last;
        ROLLED do {
            read(late, present, STEP / 2);
            // Every warp read the last of this stage before the barrier of the step before.
            fill(spent);
            add(early, early);
            if constexpr (CROSSES<Operands>) add(early, late);
            await_copies<STAGES - 2>();
            __syncthreads();
            spent = present, present = present == last ? first : present + STAGE_BYTES;
            read(early, present, 0);
            add(late, late);
        } while (--steps > 0);
        await_copies<0>();
    }

    // Writes the sums of the tile's nth SLAB_ROWS rows. Of each 16 rows by 8 columns, thread 4g + t
    // of a warp has columns 2t and 2t + 1 of rows g and g + 8.
    DEVICE void spill(Sums& slab, unsigned n) const {
        if (warp_row() / SLAB_ROWS != n) return;
        const unsigned row = warp_row() % SLAB_ROWS + threadIdx.x % WARP / 4, own = threadIdx.x % 4 * 2 ^ Sums::twist(row, warp_column());
        UNROLL for (unsigned c = 0; c < WARP_COLUMNS / 8; c++) {
            float* const first = &slab.sums[row][warp_column() + (own ^ Sums::twist(0, 8 * c))];
            UNROLL for (unsigned r = 0; r < WARP_ROWS / 8; r++) {
                const float* pair = &sums[r / 2][c].v[r % 2 * 2];
                *reinterpret_cast<float2*>(first + 8 * (r * Sums::STRIDE + c)) = {pair[0], pair[1]};
            }
        }
    }
};
