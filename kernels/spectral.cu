// The spectral step of internal/optim. Each launch serves every tensor: the grid's y numbers them, and the
// blocks that a small tensor has no use for leave at once.
//
// A matrix that is orthogonalised is copied as a tall one, X. An iteration multiplies it by P = a + b·A + c·A²
// with A = XᵀX, and so turns A into P·A·P. So only the first A and the last X are formed from X itself. The small
// matrices between are polynomials of the first A, so each product of them is symmetric, and half is computed.
//
// The iterations multiply the rounding errors of a direction of low rank by 40. So a polynomial is kept without
// its constant term. And in bf16 each value is kept as two, the second being what the first one missed, and a
// product is the sum of three.
#include "slices.cuh"
#include "tile.cuh"
#include "update.cuh"

constexpr bool SPLIT = sizeof(Value) < sizeof(float);

// The second halves lie so many values after the first.
template <unsigned N>
DEVICE Floats<N> load_split(const Value* p, unsigned apart) {
    Floats<N> values = load<N>(p);
    if (SPLIT) add_product(values, 1, load<N>(p + apart));
    return values;
}

template <unsigned N>
DEVICE void store_split(Value* p, unsigned apart, Floats<N> values) {
    store(p, values);
    UNROLL for (float& x : values.v) x -= widen(narrow(x));
    if (SPLIT) store(p + apart, values);
}

template <class Visit>
DEVICE void each_quad(const Tensor& t, unsigned size, Visit visit) {
    ROLLED for (unsigned i = thread_index() * 4; i < size; i += t.blocks * BLOCK * 4) visit(i);
}

// Moves the mean, and puts u in the gradient's place. Leaves the squares of u and of the weights.
KERNEL(spectral_mean)(const Tensor* tensors, double2* squares, float* gradient, float* means, const float* __restrict__ weights,
                      const Progress* progress, float decay, float keep, float take) {
    const Tensor t = tensors[blockIdx.y];
    if (blockIdx.x >= t.blocks || progress->diverged) return;
    double of_direction = 0, of_weights = 0;
    each_quad(t, t.rows * t.columns, [&](unsigned i) {
        const Quad x = load<4>(weights + (t.offset + i));
        Quad u = direction(load<4>(gradient + (t.offset + i)), x.v, decay), m = load<4>(means + (t.offset + i));
        UNROLL for (unsigned j = 0; j < 4; j++) {
            m.v[j] = fmaf(keep, m.v[j], take * u.v[j]);
            u.v[j] = fmaf(keep, m.v[j], take * u.v[j]);
        }
        store(means + (t.offset + i), m);
        store(gradient + (t.offset + i), u);
        add_squares(of_direction, u), add_squares(of_weights, x);
    });
    const double2 sum = {block_sum(of_direction), block_sum(of_weights)};
    if (threadIdx.x == 0) squares[t.first_block + blockIdx.x] = sum;
}

static DEVICE double norm_of(const double* squares, const Tensor& t) { return sqrt(sum_partials(squares + 2 * t.first_block, t.blocks, 2)); }

// X = u/‖u‖
KERNEL(spectral_start)(const Tensor* tensors, const double2* squares, Value* talls, unsigned apart, const float* __restrict__ directions) {
    const Tensor t = tensors[blockIdx.y];
    if (blockIdx.x >= t.blocks) return;
    const double norm = norm_of(&squares->x, t);
    float factors[2];
    factorise(factors, norm == 0 ? 0 : 1 / norm);
    each_quad(t, t.long_side * t.short_side, [&](unsigned i) {
        Quad x;
        if (t.transposed) {
            const unsigned row = i % t.short_side, column = i / t.short_side;
            UNROLL for (unsigned j = 0; j < 4; j++) x.v[j] = row + j < t.rows ? directions[t.offset + (row + j) * t.columns + column] : 0;
        } else {
            x = load<4>(directions + (t.offset + i));
        }
        UNROLL for (float& value : x.v) value = value * factors[0] * factors[1];
        store_split(talls + (t.tall + i), apart, x);
    });
}

using SchulzCore = Core<SCHULZ_SIDE, SCHULZ_SIDE, SCHULZ_THREADS, false>;
static_assert(sizeof(TileMemory<SchulzCore>) == SCHULZ_SHARED);
#define SCHULZ_KERNEL(name) BOUNDED_KERNEL(name, SCHULZ_THREADS, SCHULZ_BLOCKS)

// Two matrices with as many columns as their product. The left one is transposed unless it runs along the depth.
// In bf16 a step has both halves of its values, in one order on the left and in the other on the right.
// With the crossing term, that gives the three products from one copy of each half.
template <bool ALONG_DEPTH>
struct SchulzOperands {
    using Left = Share<SchulzCore, SCHULZ_SIDE, ALONG_DEPTH>;
    using Right = Share<SchulzCore, SCHULZ_SIDE, false>;
    static constexpr unsigned TERMS = SchulzCore::STEP / (SPLIT ? 2 : 1);
    const Value *lefts, *rights;
    unsigned apart;
    Work work;
    Slice<TERMS> slice;
    unsigned k = slice.begin;

    DEVICE Source left(unsigned i) const {
        const unsigned depth = k + Left::depth() % TERMS, row = work.row + Left::place(i);
        return {lefts + Left::depth() / TERMS * apart + (ALONG_DEPTH ? row * work.columns + depth : depth * work.columns + row),
                bool((depth < slice.end) & (row < work.rows))};
    }
    DEVICE Source right(unsigned i) const {
        const unsigned depth = k + Right::depth() % TERMS, column = work.column + Right::place(i);
        return {rights + (SPLIT && Right::depth() < TERMS ? apart : 0) + (depth * work.columns + column), bool((depth < slice.end) & (column < work.columns))};
    }
    DEVICE void advance() { k += TERMS; }
    DEVICE unsigned row_offset(unsigned row) const { return row * work.columns; }
    DEVICE unsigned column_offset(unsigned column) const { return column; }
};

template <bool ALONG_DEPTH>
constexpr bool CROSSES<SchulzOperands<ALONG_DEPTH>> = SPLIT;

// Computes one of the tiles on and above the diagonal, which are numbered by columns, and also writes its mirror image.
template <class Epilogue>
DEVICE void multiply_symmetric(const Value* left, const Value* right, unsigned apart, unsigned side, unsigned tile,
                               Slice<SchulzOperands<false>::TERMS> slice, Epilogue epilogue) {
    unsigned across = 0;
    while (tile > across) tile -= ++across;
    if (across * SCHULZ_SIDE >= side) return;
    SchulzOperands<false> operands = {left, right, apart, {side, side, tile * SCHULZ_SIDE, across * SCHULZ_SIDE}, slice};
    each_slab<SchulzCore>(operands, [&](const auto& slab, unsigned first_row) {
        drain<SchulzCore>(slab, first_row, operands, epilogue);
        const unsigned x = threadIdx.x % SCHULZ_SIDE, column = operands.work.column + x;
        if (tile == across || column >= side) return;
        constexpr unsigned OWN_ROWS = SchulzCore::SLAB_ROWS * SCHULZ_SIDE / SCHULZ_THREADS;
        ROLLED for (unsigned turn = 0; turn < OWN_ROWS; turn += PACK) {
            const unsigned y = threadIdx.x / SCHULZ_SIDE * OWN_ROWS + turn;
            epilogue.write(column, column * side + first_row + y, [&](unsigned) {
                Pack sums;
                UNROLL for (unsigned i = 0; i < PACK; i++) sums.v[i] = slab.at(y + i, x);
                return sums;
            });
        }
    });
}

struct GramEpilogue {
    static constexpr unsigned WIDTH = PACK;
    static constexpr bool MEASURES = false;
    float* slice;

    template <class Sums>
    DEVICE void write(unsigned, unsigned offset, Sums sums) { store(slice + offset, sums(0)); }
};

// Leaves slices of the first A, each over some of the rows of X.
SCHULZ_KERNEL(schulz_gram)(const Tensor* tensors, float* slices, const Value* talls, unsigned apart) {
    const Tensor t = tensors[blockIdx.y];
    const unsigned slice = blockIdx.x % t.slices;
    multiply_symmetric(talls + t.tall, talls + t.tall, apart, t.short_side, blockIdx.x / t.slices, {t.long_side, slice, t.slices},
                       GramEpilogue{slices + (t.first_slice + slice * t.short_side * t.short_side)});
}

KERNEL(finish_gram)(const Tensor* tensors, Value* out, const float* __restrict__ slices, unsigned apart) {
    const Tensor t = tensors[blockIdx.y];
    const unsigned offset = thread_index() * 4, size = t.short_side * t.short_side;
    if (offset < size) store_split(out + (t.square + offset), apart, sum_slices<4>(slices + (t.first_slice + offset), t.slices, size));
}

// Writes a combination of a product and its two operands.
struct SchulzEpilogue {
    static constexpr unsigned WIDTH = PACK;
    static constexpr bool MEASURES = false;
    Value* out;
    const Value *left, *right;
    unsigned apart;
    float of_product, of_left, of_right;
    float squares = 0;

    template <class Sums>
    DEVICE void write(unsigned, unsigned offset, Sums sums) {
        Pack result = splat<PACK>(0);
        add_product(result, of_product, sums(0));
        add_product(result, of_left, load_split<PACK>(left + offset, apart));
        if (of_right != 0) add_product(result, of_right, load_split<PACK>(right + offset, apart));
        store_split(out + offset, apart, result);
        UNROLL for (float x : result.v) squares = fmaf(x, x, squares);
    }
};

// A product of small matrices. Where there is a second left operand, every other block multiplies that.
SCHULZ_KERNEL(schulz_square)(const Tensor* tensors, const Value* right, unsigned apart, float of_product, float of_left, Value* out, const Value* left,
                             float of_right, Value* second_out, const Value* second_left, float second_of_right) {
    const Tensor t = tensors[blockIdx.y];
    if (second_left && blockIdx.x % 2) out = second_out, left = second_left, of_right = second_of_right;
    multiply_symmetric(left + t.square, right + t.square, apart, t.short_side, second_left ? blockIdx.x / 2 : blockIdx.x, {t.short_side, 0, 1},
                       SchulzEpilogue{out + t.square, left + t.square, right + t.square, apart, of_product, of_left, of_right});
}

// The last X, from the product of all the polynomials and its constant term. Leaves each warp's sum of its squares.
SCHULZ_KERNEL(schulz_advance)(const Tensor* tensors, Value* out, const Value* talls, const Value* polynomials, float constant, unsigned apart, double* squares) {
    const Tensor t = tensors[blockIdx.y];
    const unsigned warp = (blockIdx.x * SCHULZ_THREADS + threadIdx.x) / WARP;
    if (warp >= t.warps) return;
    SchulzOperands<true> operands = {talls + t.tall, polynomials + t.square, apart, locate<SchulzCore>(blockIdx.x, t.long_side, t.short_side), {t.short_side, 0, 1}};
    SchulzEpilogue epilogue = {out + t.tall, talls + t.tall, nullptr, apart, 1, constant, 0};
    each_slab<SchulzCore>(operands, [&](const auto& slab, unsigned first_row) { drain<SchulzCore>(slab, first_row, operands, epilogue); });
    const double sum = warp_sum(double(epilogue.squares));
    if (threadIdx.x % WARP == 0) squares[t.first_warp + warp] = sum;
}

// Moves each tensor against X, or against u if it has none, and leaves the square of that step's length.
KERNEL(update_spectral)(const Tensor* tensors, const double2* squares, const Value* __restrict__ talls, unsigned apart, const double* tall_squares,
                        float* weights, Value* multiplied, const float* __restrict__ directions, const Progress* progress, double* partials) {
    const Tensor t = tensors[blockIdx.y];
    if (blockIdx.x >= t.blocks || progress->diverged) return;
    const double norm = t.warps > 0 ? sqrt(sum_partials(tall_squares + t.first_warp, t.warps)) : norm_of(&squares->x, t);
    const double length = norm == 0 ? 0 : progress->radius * (t.size + t.size_for_norm * norm_of(&squares->y, t));
    if (thread_index() == 0) partials[blockIdx.y] = length * length;
    float factors[2];
    factorise(factors, norm == 0 ? 0 : length / norm);
    each_quad(t, t.rows * t.columns, [&](unsigned i) {
        Quad d, x = load<4>(weights + (t.offset + i));
        if (t.transposed) {
            const Value* const first = talls + (t.tall + i % t.columns * t.short_side + i / t.columns);
            UNROLL for (unsigned j = 0; j < 4; j++) d.v[j] = widen(first[j * t.short_side]) + (SPLIT ? widen(first[j * t.short_side + apart]) : 0);
        } else {
            d = t.warps > 0 ? load_split<4>(talls + (t.tall + i), apart) : load<4>(directions + (t.offset + i));
        }
        UNROLL for (unsigned j = 0; j < 4; j++) x.v[j] = fmaf(-factors[1], d.v[j] * factors[0], x.v[j]);
        store_weights(weights, multiplied, t.offset + i, x);
    });
}
