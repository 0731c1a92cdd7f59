// The linear layers of a pretrained encoder. Its activations have a row for each token, with the inputs of a pass one
// after another and no padding. Weights have a row for each output, as in PyTorch.
#include "activation.cuh"
#include "tile.cuh"

template <class C>
struct LinearOperands {
    using Left = Share<C, C::ROWS, true>;
    using Right = Share<C, C::COLUMNS, true>;
    const Value *in, *weights;
    Work work;
    Slice<C::STEP> slice;
    unsigned k = Left::depth();

    DEVICE Source pack(const Value* matrix, unsigned row, unsigned rows) const { return {matrix + (row * slice.end + k), bool((k < slice.end) & (row < rows))}; }
    DEVICE Source left(unsigned i) const { return pack(in, work.row + Left::place(i), work.rows); }
    DEVICE Source right(unsigned i) const { return pack(weights, work.column + Right::place(i), work.columns); }
    DEVICE void advance() { k += C::STEP; }
    DEVICE unsigned row_offset(unsigned row) const { return row * work.columns; }
    DEVICE unsigned column_offset(unsigned column) const { return column; }
};

struct LinearEpilogue {
    static constexpr unsigned WIDTH = PACK;
    static constexpr bool MEASURES = false;
    Value* out;
    float* residual;
    Pack bias;
    bool gelu;

    template <class Sums>
    DEVICE void write(unsigned, unsigned offset, Sums sums) {
        Pack values = sums(0);
        add_product(values, 1, bias);
        if (gelu) values = activate(GELU, values);
        if (residual) {
            add_product(values, 1, load<PACK>(residual + offset));
            store(residual + offset, values);
        } else {
            store(out + offset, values);
        }
    }
};

// Adds in·weightsᵀ + biases to the float32 residual if there is one, and otherwise stores it in out.
template <class C>
DEVICE void linear(Value* out, float* residual, const Value* in, const Value* weights, const float* biases, unsigned tokens, unsigned outputs, unsigned depth, bool gelu) {
    // Neighbouring blocks share their tokens, which are many, while all the weights stay in the cache.
    const unsigned across = divide_up(outputs, C::COLUMNS);
    const Work work = {tokens, outputs, blockIdx.x / across * C::ROWS, blockIdx.x % across * C::COLUMNS};
    LinearOperands<C> operands = {in, weights, work, {depth, 0, 1}};
    each_slab<C>(operands, [&](const auto& slab, unsigned first_row) {
        const unsigned column = min(work.column + threadIdx.x * PACK % C::COLUMNS, outputs - PACK);
        LinearEpilogue epilogue = {out, residual, load<PACK>(biases + column), gelu};
        drain<C>(slab, first_row, operands, epilogue);
    });
}

#define LINEAR(ROWS, COLUMNS, THREADS, BLOCKS, SHARED)                                                                                           \
    BOUNDED_KERNEL(encoder_linear_##ROWS##x##COLUMNS, THREADS, BLOCKS)(Value* out, float* residual, const Value* in, const Value* weights,       \
                                                                       const float* biases, unsigned tokens, unsigned outputs, unsigned depth, unsigned gelu) { \
        using C = Core<ROWS, COLUMNS, THREADS, true>;                                                                                            \
        static_assert(sizeof(TileMemory<C>) == SHARED);                                                                                          \
        linear<C>(out, residual, in, weights, biases, tokens, outputs, depth, gelu);                                                             \
    }
ENCODER_TILE(LINEAR)
