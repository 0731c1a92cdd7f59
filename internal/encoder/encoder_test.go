package encoder_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
)

func TestTextIsCutToTheModelsLength(t *testing.T) {
	files := edited(encodertest.Model{MaxTokens: 5}.BERT(), encoder.TokenizerFile, `{"normalizer": null}`)
	e, err := encoder.Open(edited(files, "sentence_bert_config.json", `{"do_lower_case": true}`))
	if err != nil {
		t.Fatal(err)
	}
	for text, cut := range map[string]bool{"A b c": false, "a b c d": true} {
		if got := e.Text(text); !slices.Equal(got.Tokens, []int32{2, 5, 6, 7, 3}) || got.Cut != cut {
			t.Errorf("%q gives %+v", text, got)
		}
	}
}

func TestAnotherModelsTokenizerIsRefused(t *testing.T) {
	files := edited(tiny.BERT(), encoder.TokenizerFile, `{"added_tokens": [{"id": 89, "content": "[NEW]", "special": true}]}`)
	if _, err := encoder.Open(files); err == nil || !strings.Contains(err.Error(), "has 90 tokens") {
		t.Errorf("got %v", err)
	}
}
