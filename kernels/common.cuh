// What every kernel shares. Each source is compiled twice: for float32, and with BF16 for bf16.
// That is the type of a Value, which activations, their gradients and the multiplied weights have.
//
// Activations are laid out as (channel, row, column, lane), where a lane holds one sample of the
// batch. The number of lanes is a multiple of PACK, so every 16-byte load is aligned and lies
// wholly inside or outside the image, whatever the image's size and channel count.
//
// A layer's parameters are one matrix. It has a row for each input (channel, filter row, filter
// column), then a row of biases, and a column for each output, padded with zeros to a multiple of PACK.
// A batch norm has one row of weights.
//
// The host keeps every such buffer under 2^31 values, so offsets are 32 bits. They are unsigned,
// so that one comparison tests both ends of a range. Only the data set needs 64 bits.
#pragma once
#include "generated.cuh"

// Without a stated number of blocks, ptxas spills registers to fit more blocks on a multiprocessor.
#define BOUNDED_KERNEL(name, threads, blocks) extern "C" __global__ void __launch_bounds__(threads, blocks) WITH_PRECISION(name)
#define KERNEL(name) BOUNDED_KERNEL(name, BLOCK, 3)
// A function that has shared memory must not be static: nvcc would name that after the checkout's path.
#define DEVICE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")

constexpr unsigned WARP = 32;

// Neighbouring values in registers.
template <unsigned N>
struct alignas(16) Floats {
    float v[N];
};
using Quad = Floats<4>;

template <unsigned N>
DEVICE Floats<N> load(const float* p) { return *reinterpret_cast<const Floats<N>*>(p); }
template <unsigned N>
DEVICE void store(float* p, Floats<N> values) { *reinterpret_cast<Floats<N>*>(p) = values; }

#ifdef BF16
#define WITH_PRECISION(name) name##_bf16
// The upper half of a float.
using Value = unsigned short;

template <unsigned N>
struct alignas(2 * N) Pairs {
    unsigned words[N / 2];
};

// Rounds to nearest, and a tie to even.
DEVICE unsigned narrow_pair(float low, float high) {
    unsigned pair;
    asm("cvt.rn.bf16x2.f32 %0, %1, %2;" : "=r"(pair) : "f"(high), "f"(low));
    return pair;
}

DEVICE Value narrow(float x) { return Value(narrow_pair(x, 0)); }
DEVICE float widen(Value x) { return __uint_as_float(unsigned(x) << 16); }

template <unsigned N>
DEVICE Floats<N> load(const Value* p) {
    const Pairs<N> pairs = *reinterpret_cast<const Pairs<N>*>(p);
    Floats<N> values;
    UNROLL for (unsigned i = 0; i < N; i++) values.v[i] = __uint_as_float(i % 2 ? pairs.words[i / 2] & 0xffff0000 : pairs.words[i / 2] << 16);
    return values;
}

template <unsigned N>
DEVICE void store(Value* p, Floats<N> values) {
    Pairs<N> pairs;
    UNROLL for (unsigned i = 0; i < N / 2; i++) pairs.words[i] = narrow_pair(values.v[2 * i], values.v[2 * i + 1]);
    *reinterpret_cast<Pairs<N>*>(p) = pairs;
}
#else
#define WITH_PRECISION(name) name
using Value = float;

DEVICE Value narrow(float x) { return x; }
DEVICE float widen(Value x) { return x; }
#endif

// The values that one instruction moves.
constexpr unsigned PACK = 16 / sizeof(Value);
using Pack = Floats<PACK>;

template <unsigned N>
DEVICE Floats<N> splat(float x) {
    Floats<N> values;
    UNROLL for (unsigned i = 0; i < N; i++) values.v[i] = x;
    return values;
}

template <unsigned N>
DEVICE void add_product(Floats<N>& sum, float a, Floats<N> b) {
    UNROLL for (unsigned i = 0; i < N; i++) sum.v[i] = fmaf(a, b.v[i], sum.v[i]);
}

DEVICE unsigned divide_up(unsigned a, unsigned b) { return (a + b - 1) / b; }
DEVICE unsigned round_to_pack(unsigned n) { return (n + PACK - 1) & ~(PACK - 1); }
DEVICE unsigned thread_index() { return blockIdx.x * BLOCK + threadIdx.x; }

// The samples' indices follow a Part in memory.
DEVICE unsigned sample_in(const Part* part, unsigned lane) { return reinterpret_cast<const unsigned*>(part + 1)[lane]; }

// Unlike fmaxf, these keep a NaN, so that a diverged run is noticed.
DEVICE float rectify(float x) { return x < 0 ? 0 : x; }
DEVICE bool outdoes(float x, float best) { return x > best || isnan(x); }
