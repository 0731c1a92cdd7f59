// The instructions that compute each lane's result from that lane's operands alone.
#include <algorithm>
#include <bit>
#include <cfenv>
#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>

#include "executor.h"

namespace executor {
namespace {
using std::bit_cast;

template <class T>
T get(const Plane* plane, u32 lane) {
    if constexpr (std::is_same_v<T, bool>) return plane->word[0] >> lane & 1;
    else if constexpr (sizeof(T) == 8) return bit_cast<T>(u64(plane[1].word[lane]) << 32 | plane[0].word[lane]);
    else if constexpr (sizeof(T) == 4) return bit_cast<T>(plane->word[lane]);
    else return T(plane->word[lane]);
}

// A narrow integer is extended to its plane's width.
template <class T>
auto bits_of(T value) {
    if constexpr (sizeof(T) == 8) return bit_cast<u64>(value);
    else if constexpr (sizeof(T) == 4) return bit_cast<u32>(value);
    else return u32(value);
}

void put(Plane& to, const Plane& from, u32 active) {
    if (active == ALL_LANES) {
        to = from;
        return;
    }
    for (u32 lane = 0; lane < LANES; lane++) {
        const u32 mask = -(active >> lane & 1);
        to.word[lane] = (from.word[lane] & mask) | (to.word[lane] & ~mask);
    }
}

void put_mask(Plane& to, u32 mask, u32 active) { to.word[0] = (mask & active) | (to.word[0] & ~active); }

// Computes all lanes, since that vectorises, so no function may trap.
template <class Function, class... Sources, size_t... I>
void apply(Warp& warp, const Instruction& in, u32 active, std::index_sequence<I...>) {
    using Result = std::invoke_result_t<Function, Sources...>;
    const Plane* const sources[] = {&warp.operand(in, I + 1)...};
    Plane* const to = &warp.operand(in, 0);
    Plane low, high;
    u32 mask = 0;
    for (u32 lane = 0; lane < LANES; lane++) {
        const auto bits = bits_of(Function()(get<Sources>(sources[I], lane)...));
        if constexpr (std::is_same_v<Result, bool>) mask |= bits << lane;
        else low.word[lane] = u32(bits);
        if constexpr (sizeof(Result) == 8) high.word[lane] = bits >> 32;
    }
    if constexpr (std::is_same_v<Result, bool>) put_mask(to[0], mask, active);
    else put(to[0], low, active);
    if constexpr (sizeof(Result) == 8) put(to[1], high, active);
}

template <class Function, class Result, class... Sources>
Form describe(Result (Function::*)(Sources...) const) {
    return {[](Warp& warp, const Instruction& in, u32 active) {
                apply<Function, Sources...>(warp, in, active, std::index_sequence_for<Sources...>());
            },
            1 + sizeof...(Sources)};
}

// The types of the function's parameters and result are those of the instruction's operands.
template <class Function>
Form lanewise(Function) {
    return describe(&Function::operator());
}

template <class T>
constexpr u32 BITS = 8 * sizeof(T);
template <class T>
std::string type_name() {
    return (std::is_floating_point_v<T> ? ".f" : std::is_signed_v<T> ? ".s" : ".u") + std::to_string(BITS<T>);
}

// U is unsigned. These do not depend on a sign, and signed arithmetic wraps as unsigned does.
template <class U>
void define_bits(Forms& forms, const std::string& t) {
    forms["mov" + t] = forms["ld.param" + t] = lanewise([](U a) { return a; });
    forms["selp" + t] = lanewise([](U a, U b, bool first) { return first ? a : b; });
    if (t[1] == 'f') return;
    forms["setp.eq" + t] = lanewise([](U a, U b) { return a == b; });
    forms["setp.ne" + t] = lanewise([](U a, U b) { return a != b; });
    if (t[1] == 'b') {
        forms["and" + t] = lanewise([](U a, U b) -> U { return a & b; });
        forms["or" + t] = lanewise([](U a, U b) -> U { return a | b; });
        forms["xor" + t] = lanewise([](U a, U b) -> U { return a ^ b; });
        forms["not" + t] = lanewise([](U a) -> U { return ~a; });
        forms["shl" + t] = lanewise([](U a, u32 n) -> U { return n < BITS<U> ? a << n : 0; });
        return;
    }
    forms["add" + t] = lanewise([](U a, U b) -> U { return a + b; });
    forms["sub" + t] = lanewise([](U a, U b) -> U { return a - b; });
    forms["neg" + t] = lanewise([](U a) -> U { return -a; });
    forms["mul.lo" + t] = lanewise([](U a, U b) -> U { return 1u * a * b; });
    forms["mad.lo" + t] = lanewise([](U a, U b, U c) -> U { return 1u * a * b + c; });
}

template <class T>
void define_order(Forms& forms) {
    const std::string t = type_name<T>();
    forms["setp.lt" + t] = lanewise([](T a, T b) { return a < b; });
    forms["setp.le" + t] = lanewise([](T a, T b) { return a <= b; });
    forms["setp.gt" + t] = lanewise([](T a, T b) { return a > b; });
    forms["setp.ge" + t] = lanewise([](T a, T b) { return a >= b; });
    // Where one operand is NaN, these give the other.
    forms["min" + t] = lanewise([](T a, T b) { return a < b || b != b ? a : b; });
    forms["max" + t] = lanewise([](T a, T b) { return a > b || b != b ? a : b; });
}

template <class T, class Wide = void>
void define_integer(Forms& forms) {
    using U = std::make_unsigned_t<T>;
    constexpr bool SIGNED = std::is_signed_v<T>;
    const std::string t = type_name<T>();
    define_bits<U>(forms, t);
    define_order<T>(forms);
    forms["shr" + t] = lanewise([](T a, u32 n) -> T { return SIGNED || n < BITS<T> ? a >> std::min(n, BITS<T> - 1) : 0; });
    // A GPU does not trap on a division by 0, or on the one quotient that overflows.
    forms["div" + t] = lanewise([](T a, T b) -> T { return b == 0 ? -1 : SIGNED && b == T(-1) ? -U(a) : a / b; });
    forms["rem" + t] = lanewise([](T a, T b) -> T { return b == 0 ? -1 : SIGNED && b == T(-1) ? 0 : a % b; });
    if constexpr (!std::is_void_v<Wide>) {
        using UnsignedWide = std::make_unsigned_t<Wide>;
        forms["mul.hi" + t] = lanewise([](T a, T b) -> T { return Wide(a) * b >> BITS<T>; });
        forms["mul.wide" + t] = lanewise([](T a, T b) -> Wide { return Wide(a) * b; });
        forms["mad.wide" + t] = lanewise([](T a, T b, UnsignedWide c) -> UnsignedWide { return Wide(a) * b + c; });
    }
}

template <class T, class U>
void define_float(Forms& forms) {
    const std::string t = type_name<T>();
    define_bits<U>(forms, t);
    define_order<T>(forms);
    // Without .rn, ptxas may fuse a product and a sum. Here they stay apart.
    forms["add" + t] = forms["add.rn" + t] = lanewise([](T a, T b) { return a + b; });
    forms["sub" + t] = forms["sub.rn" + t] = lanewise([](T a, T b) { return a - b; });
    forms["mul" + t] = forms["mul.rn" + t] = lanewise([](T a, T b) { return a * b; });
    forms["fma.rn" + t] = lanewise([](T a, T b, T c) { return std::fma(a, b, c); });
    forms["div.rn" + t] = lanewise([](T a, T b) { return a / b; });
    forms["rcp.rn" + t] = lanewise([](T a) { return 1 / a; });
    forms["sqrt.rn" + t] = lanewise([](T a) { return std::sqrt(a); });
    forms["neg" + t] = lanewise([](T a) { return -a; });
    forms["abs" + t] = lanewise([](T a) { return std::fabs(a); });
    forms["setp.eq" + t] = lanewise([](T a, T b) { return a == b; });
    forms["setp.ne" + t] = lanewise([](T a, T b) { return a < b || a > b; });
    forms["setp.neu" + t] = lanewise([](T a, T b) { return a != b; });
    forms["setp.ltu" + t] = lanewise([](T a, T b) { return !(a >= b); });
    forms["setp.leu" + t] = lanewise([](T a, T b) { return !(a > b); });
    forms["setp.gtu" + t] = lanewise([](T a, T b) { return !(a <= b); });
    forms["setp.geu" + t] = lanewise([](T a, T b) { return !(a < b); });
    forms["setp.nan" + t] = lanewise([](T a, T b) { return a != a || b != b; });
}

template <class From, class... To>
void define_conversions(Forms& forms) {
    (..., (forms[(std::is_floating_point_v<To> ? "cvt.rn" : "cvt") + type_name<To>() + type_name<From>()] = lanewise([](From a) { return To(a); })));
}

// To nearest, and a tie to even.
u16 to_bf16(float a) {
    const u32 bits = bit_cast<u32>(a);
    return a != a ? 0x7fff : (bits + 0x7fff + (bits >> 16 & 1)) >> 16;
}

void define_float_conversions(Forms& forms) {
    forms["cvt.f64.f32"] = lanewise([](float a) { return double(a); });
    forms["cvt.rn.f32.f64"] = lanewise([](double a) { return float(a); });
    forms["cvt.sat.f32.f32"] = lanewise([](float a) { return a > 0 ? std::min(a, 1.f) : 0; });
    forms["cvt.rzi.s32.f32"] = lanewise([](float a) { return a != a ? 0 : s32(std::clamp<double>(a, INT32_MIN, INT32_MAX)); });
    (forms["cvt.rn.bf16.f32"] = lanewise([](float a) { return to_bf16(a); })).capability = 80;
    (forms["cvt.rn.bf16x2.f32"] = lanewise([](float high, float low) { return u32(to_bf16(high)) << 16 | to_bf16(low); })).capability = 80;
}

// What the toolkit's exp and log are made of. A GPU's approximations differ in their last bits.
void define_library_parts(Forms& forms) {
    forms["fma.rm.f32"] = lanewise([](float a, float b, float c) {
        volatile float operand = a, result;  // These keep the product between the changes of mode.
        fesetround(FE_DOWNWARD);
        result = std::fma(float(operand), b, c);
        fesetround(FE_TONEAREST);
        return float(result);
    });
    forms["ex2.approx.ftz.f32"] = lanewise([](float a) { return a < -126 ? 0 : std::exp2(a); });
    forms["rcp.approx.ftz.f32"] = lanewise([](float a) { return std::fabs(a) > 0x1p126f ? std::copysign(0.f, a) : 1 / a; });
    // This one reads and writes only the upper word.
    forms["rcp.approx.ftz.f64"] = lanewise([](u64 a) { return bit_cast<u64>(1 / bit_cast<double>(a >> 32 << 32)) >> 32 << 32; });
}

u32 low_bits(u32 count) { return count < 32 ? (1u << count) - 1 : ~0u; }

template <class Whole, class Half>
void define_halves(Forms& forms) {
    const std::string t = ".b" + std::to_string(BITS<Whole>);
    forms["pack" + t] = lanewise([](Half low, Half high) -> Whole { return Whole(high) << BITS<Half> | low; });
    forms["unpack" + t] = {[](Warp& warp, const Instruction& in, u32 active) {
                               Plane low, high;
                               for (u32 lane = 0; lane < LANES; lane++) {
                                   const Whole whole = get<Whole>(&warp.operand(in, 2), lane);
                                   low.word[lane] = Half(whole), high.word[lane] = whole >> BITS<Half>;
                               }
                               put(warp.operand(in, 0), low, active);
                               put(warp.operand(in, 1), high, active);
                           },
                           3};
}

void define_fields(Forms& forms) {
    define_halves<u32, u16>(forms);
    define_halves<u64, u32>(forms);
    // Each digit picks a byte of b and a, and its top bit spreads that byte's sign.
    forms["prmt.b32"] = lanewise([](u32 a, u32 b, u32 digits) {
        u32 result = 0;
        for (u32 i = 0; i < 4; i++, digits >>= 4) {
            const s8 byte = (u64(b) << 32 | a) >> 8 * (digits & 7);
            result |= u32(u8(digits & 8 ? byte >> 7 : byte)) << 8 * i;
        }
        return result;
    });
    forms["bfe.u32"] = lanewise([](u32 a, u8 at, u8 count) { return at < 32 ? a >> at & low_bits(count) : 0; });
    forms["bfi.b32"] = lanewise([](u32 field, u32 a, u8 at, u8 count) { return at < 32 ? (a & ~(low_bits(count) << at)) | (field & low_bits(count)) << at : a; });
    forms["bfi.b64"] = lanewise([](u64 field, u64 a, u8 at, u8 count) {
        const u64 mask = count < 64 ? (u64(1) << count) - 1 : ~u64(0);
        return at < 64 ? (a & ~(mask << at)) | (field & mask) << at : a;
    });
}

// Predicates are masks, so one operation serves all lanes.
template <class Function>
Form on_masks(Function, u32 operands) {
    return {[](Warp& warp, const Instruction& in, u32 active) {
                put_mask(warp.operand(in, 0), Function()(warp.operand(in, 1).word[0], warp.operand(in, 2).word[0]), active);
            },
            operands};
}

void define_predicates(Forms& forms) {
    forms["mov.pred"] = on_masks([](u32 a, u32) { return a; }, 2);
    forms["not.pred"] = on_masks([](u32 a, u32) { return ~a; }, 2);
    forms["and.pred"] = on_masks([](u32 a, u32 b) { return a & b; }, 3);
    forms["or.pred"] = on_masks([](u32 a, u32 b) { return a | b; }, 3);
    forms["xor.pred"] = on_masks([](u32 a, u32 b) { return a ^ b; }, 3);
}
}  // namespace

void define_arithmetic(Forms& forms) {
    define_bits<u16>(forms, ".b16"), define_bits<u32>(forms, ".b32"), define_bits<u64>(forms, ".b64");
    define_integer<u16, u32>(forms), define_integer<u32, u64>(forms), define_integer<u64>(forms);
    define_integer<s16, s32>(forms), define_integer<s32, s64>(forms), define_integer<s64>(forms);
    define_float<float, u32>(forms), define_float<double, u64>(forms);
    define_conversions<u16, u32, u64, float>(forms);
    define_conversions<u32, u16, u64, float, double>(forms);
    define_conversions<s32, s64, float, double>(forms);
    define_conversions<u64, u16, u32, double>(forms);
    define_conversions<s64, double>(forms);
    define_float_conversions(forms);
    define_library_parts(forms);
    define_fields(forms);
    define_predicates(forms);
    forms["cvta.to.global.u64"] = forms["mov.u64"];
}
}  // namespace executor
