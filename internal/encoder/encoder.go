package encoder

import (
	"fmt"
	"io/fs"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/encoder/tokenizer"
)

// TokenizerFile is the name of a text model's tokenizer among its files.
const TokenizerFile = "tokenizer.json"

// Encoder is a whole model: its network, and for text its tokenizer.
type Encoder struct {
	*Network
	tokenizer *tokenizer.Tokenizer
}

// Open reads what Load does, and a text model's TokenizerFile.
func Open(files fs.FS) (*Encoder, error) {
	pictures, err := Inspect(files)
	if err != nil {
		return nil, err
	}
	e := &Encoder{}
	if !pictures {
		content, err := fs.ReadFile(files, TokenizerFile)
		if err != nil {
			return nil, err
		}
		if e.tokenizer, err = tokenizer.Parse(content); err != nil {
			return nil, err
		}
	}
	if e.Network, err = Load(files); err != nil {
		return nil, err
	}
	if !pictures && e.tokenizer.Size() > e.Vocabulary() {
		return nil, fmt.Errorf("%s has %d tokens, and %s only %d", TokenizerFile, e.tokenizer.Size(), weightsFile, e.Vocabulary())
	}
	return e, nil
}

// Text returns the input that stands for a text. Several goroutines may call it at once.
func (e *Encoder) Text(text string) Input {
	if e.LowerCase {
		text = strings.ToLower(text)
	}
	tokens, cut := e.tokenizer.Encode(text, e.MaxTokens())
	return Input{Tokens: tokens, Cut: cut}
}
