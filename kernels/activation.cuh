// The elementwise layers, and their derivatives.
#pragma once
#include "common.cuh"

static_assert(ACTIVATIONS == 4, "a new elementwise layer needs its two cases below");

DEVICE float sigmoid(float x) { return 1 / (1 + expf(-x)); }

struct Normal {
    float distribution, density;
};

// The tail of the normal distribution is its density times a polynomial, to within 7.5e-8
// (Abramowitz and Stegun, 26.2.17). So both take one exponential.
DEVICE Normal normal(float x) {
    float density, t;
    asm("ex2.approx.ftz.f32 %0, %1;" : "=f"(density) : "f"(fmaf(-0.72134752f * x, x, -1.32574806f)));
    asm("rcp.approx.ftz.f32 %0, %1;" : "=f"(t) : "f"(fmaf(0.2316419f, fabsf(x), 1)));
    const float tail = density * t * fmaf(t, fmaf(t, fmaf(t, fmaf(t, 1.330274429f, -1.821255978f), 1.781477937f), -0.356563782f), 0.319381530f);
    return {x < 0 ? tail : 1 - tail, density};
}

template <class Function>
DEVICE Pack map(Pack x, Function function) {
    UNROLL for (float& value : x.v) value = function(value);
    return x;
}

DEVICE Pack activate(Activation activation, Pack inputs) {
    if (activation == RELU) return map(inputs, [](float x) { return rectify(x); });
    if (activation == SILU) return map(inputs, [](float x) { return x * sigmoid(x); });
    if (activation == GELU) return map(inputs, [](float x) { return x * normal(x).distribution; });
    return inputs;
}

DEVICE Pack derivative(Activation activation, Pack inputs) {
    if (activation == RELU) return map(inputs, [](float x) { return x > 0 ? 1.0f : 0.0f; });
    if (activation == SILU) return map(inputs, [](float x) { const float s = sigmoid(x); return s * fmaf(x, 1 - s, 1); });
    if (activation == GELU) return map(inputs, [](float x) { const Normal n = normal(x); return fmaf(x, n.density, n.distribution); });
    return splat<PACK>(1);
}
