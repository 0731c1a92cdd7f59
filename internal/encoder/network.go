// Package encoder reads pretrained transformers as Hugging Face's hub publishes them, and
// streams pictures or texts through a device that runs one.
package encoder

import (
	"fmt"
	"slices"
)

// Side is the width and height of the pictures that an encoder takes.
const Side = 224

// PixelCentre is subtracted from a picture's bytes. What is left is exact in any 16-bit format.
const PixelCentre = 128

// Network is a forward-only transformer. Every architecture is read into this one form:
//
//	x = the input's tokens, embedded, + Positions
//	for each block:
//		y = AttentionNorm(x); x = (y if PostNorm, else x) + Mix(attention(QKV(y)))
//		y = MLPNorm(x);       x = (y if PostNorm, else x) + Down(GELU(Up(y)))
//	features = Pooling(FinalNorm(x))
//
// Attention is softmax(q·kᵀ/√HeadSize)·v over the tokens of one input, and GELU is the exact one.
// Nothing changes a Network once it is loaded, so devices may share it.
type Network struct {
	// Width is Heads heads of 32 or 64 values.
	Width, Heads int

	// PatchSide is 0 for text. A picture's first token is zero, and the others are its patches, row by row.
	// Patch takes one's bytes less PixelCentre, in the order row, column, channel. Its bias is zero.
	PatchSide int
	Patch     Linear
	// Words has a row for each token id. It is nil for pictures.
	Words []float32
	// LowerCase says that texts are put in lower case before the tokenizer sees them.
	LowerCase bool
	// Positions has a row for each of MaxTokens places. It includes the class token and the token type.
	Positions []float32

	Blocks    []Block
	PostNorm  bool
	FinalNorm Norm
	// Epsilon is added to the variance in every Norm.
	Epsilon float32

	// Pooling lists the parts of the features, each of Width values.
	Pooling []Statistic
	// UnitLength says that the features are divided by their length.
	UnitLength bool
}

// Block is one layer. QKV's outputs are the queries, keys and values, each head by head.
// Up has a multiple of 32 outputs.
type Block struct {
	AttentionNorm, MLPNorm Norm
	QKV, Mix, Up, Down     Linear
}

// Linear is y = Weight·x + Bias. Weight has Out rows of In values, as in PyTorch.
type Linear struct {
	In, Out      int
	Weight, Bias []float32
}

// Norm is a layer norm.
type Norm struct{ Scale, Shift []float32 }

// Input is a picture of Side×Side RGB bytes, or a text's token ids with its special tokens.
type Input struct {
	Pixels []byte
	Tokens []int32
	// Cut says that the text was longer, and has lost its end.
	Cut bool
}

// Device runs one Network.
type Device interface {
	// Encode writes a row of features for each input. A row does not depend on the other inputs.
	// It takes any number of inputs, and several goroutines may call it at once.
	Encode(features []float32, inputs []Input) error
	// BatchTokens is the number of tokens that a call of Encode needs to run at full speed.
	BatchTokens() int
	Close() error
}

// TakesPictures is false for a network that takes text.
func (n *Network) TakesPictures() bool { return n.PatchSide > 0 }

// HeadSize is the width of one head of attention.
func (n *Network) HeadSize() int { return n.Width / n.Heads }

// MaxTokens is the length of every picture, or of the longest text.
func (n *Network) MaxTokens() int { return len(n.Positions) / n.Width }

// Vocabulary is the number of token ids.
func (n *Network) Vocabulary() int { return len(n.Words) / n.Width }

// Features is the length of a row of features.
func (n *Network) Features() int { return len(n.Pooling) * n.Width }

// Tokens is the length of an input.
func (n *Network) Tokens(input Input) int {
	if n.TakesPictures() {
		return n.MaxTokens()
	}
	return len(input.Tokens)
}

// Check is the test of its arguments that every device's Encode begins with.
func (n *Network) Check(features []float32, inputs []Input) error {
	if len(features) != len(inputs)*n.Features() {
		return fmt.Errorf("%d inputs have %d features, not %d", len(inputs), len(inputs)*n.Features(), len(features))
	}
	unknown := func(id int32) bool { return id < 0 || int(id) >= n.Vocabulary() }
	for _, input := range inputs {
		switch {
		case n.TakesPictures():
			if len(input.Pixels) != 3*Side*Side {
				return fmt.Errorf("the encoder takes pictures of %d×%d RGB pixels, and was given %d bytes", Side, Side, len(input.Pixels))
			}
		case len(input.Tokens) == 0 || len(input.Tokens) > n.MaxTokens():
			return fmt.Errorf("the encoder takes texts of 1 to %d tokens, and was given %d", n.MaxTokens(), len(input.Tokens))
		case slices.ContainsFunc(input.Tokens, unknown):
			return fmt.Errorf("the tokenizer gave a token that is not among the encoder's %d", n.Vocabulary())
		}
	}
	return nil
}

// CopyPatch fills dst with what Patch takes for a picture's token, from 1 up.
func (n *Network) CopyPatch(dst []float32, pixels []byte, token int) {
	across, line := Side/n.PatchSide, 3*n.PatchSide
	corner := (token-1)/across*n.PatchSide*3*Side + (token-1)%across*line
	for row := range n.PatchSide {
		to := dst[row*line:][:line]
		for i, value := range pixels[corner+row*3*Side:][:line] {
			to[i] = float32(int(value) - PixelCentre)
		}
	}
}
