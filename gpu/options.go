package gpu

import "github.com/trish-gpu/trish-gpu/internal/engine"

// EncoderOptions says how OpenEncoder computes.
type EncoderOptions struct {
	// Precision is float32 if it is empty.
	Precision engine.Precision
	// Note, which may be nil, is told why the automatic precision passed over bf16.
	Note func(string)
	// PassTokens is the most tokens that are encoded at once. 0 suits the GPU.
	PassTokens int
}
