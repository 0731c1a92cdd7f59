// Attention in one kernel. A block has one head and some queries of one input, and streams that input's keys and values
// through shared memory. It keeps each query's largest score and sums so far, so no score is ever stored.
#ifdef BF16
#include "core_bf16.cuh"
#else
#include "common.cuh"
#endif

// A block has as many queries as one step has keys.
constexpr unsigned KEYS = ATTENTION_TOKENS;

// A block's tokens: those of its input, and its first query.
struct alignas(16) Span {
    unsigned begin, end, query, unused;
};

DEVICE float power_of_two(float x) {
    asm("ex2.approx.ftz.f32 %0, %0;" : "+f"(x));
    return x;
}

// The factor that takes a score to an exponent of two.
template <unsigned HEAD>
constexpr float SCALE = 1.44269504f * (HEAD == 64 ? 0.125f : 0.17677670f);

#ifdef BF16
// A head's values of some tokens in shared memory, as the operand of the scores, or of the weighted sum.
template <unsigned HEAD, bool OF_SCORES>
struct HeadLayout {
    static constexpr bool ALONG_DEPTH = OF_SCORES;
    static constexpr unsigned STEP = HEAD, SIDE = HEAD;
};

// Calls visit with the token, channel and shared address of each of a thread's packs of a panel.
template <unsigned HEAD, class Visit>
DEVICE void each_pack(unsigned panel, Visit visit) {
    constexpr unsigned PACKS = HEAD / PACK;
    UNROLL for (unsigned turn = 0; turn < KEYS; turn += ATTENTION_THREADS / PACKS) {
        const unsigned token = threadIdx.x / PACKS, channel = threadIdx.x % PACKS * PACK;
        visit(turn + token, channel, panel + Panel<HeadLayout<HEAD, true>>::offset(token, channel) + turn * HEAD * sizeof(Value));
    }
}

// The four threads that share a row of an mma's result.
template <class Combine>
DEVICE float over_row(float x, Combine combine) {
    x = combine(x, __shfl_xor_sync(~0u, x, 1));
    return combine(x, __shfl_xor_sync(~0u, x, 2));
}

// A warp has 16 queries. The scores that one mma leaves in its registers are, once rounded, the left operand of the next.
template <unsigned HEAD>
DEVICE void attend(Value* out, const Value* qkv, Span span, unsigned width) {
    static_assert(KEYS == ATTENTION_THREADS / WARP * 16);
    using ForScores = Panel<HeadLayout<HEAD, true>>;
    using ForSums = Panel<HeadLayout<HEAD, false>>;
    constexpr unsigned PANEL_BYTES = KEYS * HEAD * sizeof(Value);
    // The queries, and then two stages of keys and values.
    __shared__ alignas(128) char shared[5 * PANEL_BYTES];
    const unsigned own = unsigned(__cvta_generic_to_shared(shared)), row = threadIdx.x / WARP * 16;
    const auto fill = [&](unsigned panel, unsigned first, unsigned third) {
        each_pack<HEAD>(panel, [&](unsigned token, unsigned channel, unsigned address) {
            copy_async(address, {qkv + ((3 * (first + token) + third) * width + channel), first + token < span.end});
        });
    };
    const auto fill_stage = [&](unsigned stage, unsigned first) {
        fill(stage, first, 1), fill(stage + PANEL_BYTES, first, 2);
        commit_copies();
    };
    unsigned stage = own + PANEL_BYTES, other = own + 3 * PANEL_BYTES;
    fill(own, span.query, 0), fill_stage(stage, span.begin);
    await_copies<0>();
    __syncthreads();
    Fragment queries[HEAD / 16][1];
    UNROLL for (unsigned d = 0; d < HEAD / 16; d++) ForScores::template read<true>(queries[d], own, row, 16 * d);

    // A thread has two queries, 8 apart. Its totals cover only its own keys until the end.
    Quad sums[HEAD / 8] = {};
    float largest[2] = {-INFINITY, -INFINITY}, totals[2] = {};
    ROLLED for (unsigned first = span.begin; first < span.end; first += KEYS) {
        if (first + KEYS < span.end) fill_stage(other, first + KEYS);
        // A picture's 257 tokens leave one query for the last block, and one key for the last step.
        const unsigned keys = span.end - first;
        if (span.query + row < span.end) {
            Quad scores[KEYS / 8] = {};
            UNROLL for (unsigned k = 0; k < KEYS / 16; k++) {
                if (16 * k >= keys) break;
                UNROLL for (unsigned d = 0; d < HEAD / 16; d++) {
                    Fragment key[1];
                    ForScores::template read<false>(key, stage + 16 * k * HEAD * sizeof(Value), 0, 16 * d);
                    UNROLL for (unsigned half = 0; half < 2; half++) add_mma(scores[2 * k + half], queries[d][0], key[0], half);
                }
            }
            if (keys < KEYS) {
                UNROLL for (unsigned i = 0; i < KEYS / 2; i++) {
                    if (i / 4 * 8 + threadIdx.x % 4 * 2 + i % 2 >= keys) scores[i / 4].v[i % 4] = -INFINITY;
                }
            }
            UNROLL for (unsigned q = 0; q < 2; q++) {
                float most = largest[q];
                UNROLL for (const Quad& s : scores) most = fmaxf(most, fmaxf(s.v[2 * q], s.v[2 * q + 1]));
                most = over_row(most, [](float a, float b) { return fmaxf(a, b); });
                const float shrink = power_of_two((largest[q] - most) * SCALE<HEAD>), shift = -most * SCALE<HEAD>;
                largest[q] = most, totals[q] *= shrink;
                UNROLL for (unsigned j = 2 * q; j < 2 * q + 2; j++) {
                    UNROLL for (Quad& sum : sums) sum.v[j] *= shrink;
                    UNROLL for (Quad& s : scores) totals[q] += s.v[j] = power_of_two(fmaf(s.v[j], SCALE<HEAD>, shift));
                }
            }
            UNROLL for (unsigned k = 0; k < KEYS / 16; k++) {
                if (16 * k >= keys) break;
                Fragment weights, values[HEAD / 16];
                UNROLL for (unsigned i = 0; i < 4; i++) weights.words[i] = narrow_pair(scores[2 * k + i / 2].v[i % 2 * 2], scores[2 * k + i / 2].v[i % 2 * 2 + 1]);
                ForSums::template read<false>(values, stage + PANEL_BYTES, 0, 16 * k);
                UNROLL for (unsigned c = 0; c < HEAD / 8; c++) add_mma(sums[c], weights, values[c / 2], c % 2);
            }
        }
        await_copies<0>();
        __syncthreads();
        const unsigned spent = stage;
        stage = other, other = spent;
    }

    // The results take the queries' place, and leave from there 16 bytes at a time.
    UNROLL for (unsigned q = 0; q < 2; q++) {
        const float inverse = 1 / over_row(totals[q], [](float a, float b) { return a + b; });
        UNROLL for (unsigned c = 0; c < HEAD / 8; c++) {
            const unsigned offset = ForScores::offset(row + 8 * q + threadIdx.x % WARP / 4, 8 * c) + threadIdx.x % 4 * 4;
            *reinterpret_cast<unsigned*>(shared + offset) = narrow_pair(sums[c].v[2 * q] * inverse, sums[c].v[2 * q + 1] * inverse);
        }
    }
    __syncthreads();
    each_pack<HEAD>(0, [&](unsigned token, unsigned channel, unsigned offset) {
        if (span.query + token < span.end) *reinterpret_cast<uint4*>(out + ((span.query + token) * width + channel)) = *reinterpret_cast<uint4*>(shared + offset);
    });
}
#else
// Two threads share a query, each with every other quad of the head. A warp reads one key at a time, which the banks broadcast.
template <unsigned HEAD>
DEVICE void attend(Value* out, const Value* qkv, Span span, unsigned width) {
    constexpr unsigned QUADS = HEAD / 8, AT_ONCE = 4;
    __shared__ Quad shared[2][KEYS][HEAD / 4];
    const unsigned query = span.query + threadIdx.x / 2, half = threadIdx.x % 2;
    Quad own[QUADS], sums[QUADS] = {};
    UNROLL for (unsigned i = 0; i < QUADS; i++) own[i] = load<4>(qkv + (3 * min(query, span.end - 1) * width + 8 * i + 4 * half));
    float largest = -INFINITY, total = 0;
    ROLLED for (unsigned first = span.begin; first < span.end; first += KEYS) {
        const unsigned keys = min(KEYS, span.end - first);
        ROLLED for (unsigned i = threadIdx.x; i < KEYS * HEAD / 4; i += ATTENTION_THREADS) {
            const unsigned key = i / (HEAD / 4), quad = i % (HEAD / 4);
            UNROLL for (unsigned part = 0; part < 2; part++) {
                shared[part][key][quad] = key < keys ? load<4>(qkv + ((3 * (first + key) + 1 + part) * width + 4 * quad)) : splat<4>(0);
            }
        }
        __syncthreads();
        const bool has_queries = span.query + threadIdx.x / WARP * WARP / 2 < span.end;
        ROLLED for (unsigned key = 0; has_queries && key < keys; key += AT_ONCE) {
            float scores[AT_ONCE] = {}, most = largest;
            UNROLL for (unsigned k = 0; k < AT_ONCE; k++) {
                UNROLL for (unsigned i = 0; i < QUADS; i++) {
                    const Quad other = shared[0][key + k][2 * i + half];
                    UNROLL for (unsigned j = 0; j < 4; j++) scores[k] = fmaf(own[i].v[j], other.v[j], scores[k]);
                }
                scores[k] += __shfl_xor_sync(~0u, scores[k], 1);
                scores[k] = key + k < keys ? scores[k] : -INFINITY, most = fmaxf(most, scores[k]);
            }
            const float shrink = power_of_two((largest - most) * SCALE<HEAD>);
            largest = most, total *= shrink;
            UNROLL for (Quad& sum : sums) UNROLL for (float& value : sum.v) value *= shrink;
            UNROLL for (unsigned k = 0; k < AT_ONCE; k++) {
                const float weight = power_of_two((scores[k] - most) * SCALE<HEAD>);
                total += weight;
                UNROLL for (unsigned i = 0; i < QUADS; i++) add_product(sums[i], weight, shared[1][key + k][2 * i + half]);
            }
        }
        __syncthreads();
    }
    if (query >= span.end) return;
    UNROLL for (unsigned i = 0; i < QUADS; i++) {
        Quad result = {};
        add_product(result, 1 / total, sums[i]);
        store(out + (query * width + 8 * i + 4 * half), result);
    }
}
#endif

// A token's row of qkv has its queries, keys and values, each of the width. The grid has a span along x, and a head along y.
#define ATTENTION(HEAD)                                                                                                            \
    BOUNDED_KERNEL(encoder_attention_##HEAD, ATTENTION_THREADS, 2)(Value* out, const Value* qkv, const Span* spans, unsigned width) { \
        attend<HEAD>(out + blockIdx.y * HEAD, qkv + blockIdx.y * HEAD, spans[blockIdx.x], width);                                  \
    }
ATTENTION(32)
ATTENTION(64)
