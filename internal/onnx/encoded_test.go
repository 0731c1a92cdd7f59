package onnx

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/model"
)

func textsFile(t *testing.T, names ...string) *model.File {
	const features = 64
	e := &model.Encoder{Name: "tiny", Features: features, Files: map[string][]byte{}}
	for name, file := range (encodertest.Model{}).BERT() {
		e.Files[name] = file.Data
	}
	e.Files["sentence_bert_config.json"] = []byte(`{"max_seq_length": 9, "do_lower_case": true}`)
	encoding := model.Encoding{Kind: model.TableInput, Encoders: []*model.Encoder{e}}
	for _, name := range names {
		encoding.Columns = append(encoding.Columns, model.Column{
			Name: name, Role: model.TextColumn, Terms: "pairs", Words: []string{"2 5", "5"}, IDF: []float32{1, 2},
			Embedding: &model.Embedding{Mean: make([]float32, features), Deviation: slices.Repeat([]float32{1}, features)},
		})
	}
	return newFile(t, "logistic", model.Vector(len(names)*(2+features)), encoding)
}

func TestColumnsShareTheirEncoderAndItsTokenizer(t *testing.T) {
	one, err := Convert(textsFile(t, "a"))
	if err != nil {
		t.Fatal(err)
	}
	two, err := Convert(textsFile(t, "a", "a_mask"))
	if err != nil {
		t.Fatal(err)
	}
	if two.content.size() > one.content.size()*5/4 {
		t.Errorf("a second column takes the graph from %d to %d bytes", one.content.size(), two.content.size())
	}
	var names []string
	for _, port := range two.Inputs {
		names = append(names, port.Name)
	}
	if !slices.Equal(names, []string{"a", "a_mask_", "a_mask", "a_mask_mask"}) || len(two.Tokenizers) != 1 {
		t.Fatalf("the inputs are %q, with %d tokenizers", names, len(two.Tokenizers))
	}
	var tokenizer struct {
		Truncation struct {
			Length int `json:"max_length"`
		}
		Normalizer struct{ Normalizers []struct{ Type string } }
	}
	err = json.Unmarshal(two.Tokenizers[0].Content, &tokenizer)
	if steps := tokenizer.Normalizer.Normalizers; err != nil || tokenizer.Truncation.Length != 9 || len(steps) != 2 || steps[0].Type != "Lowercase" {
		t.Errorf("the tokenizer has %+v: %v", tokenizer, err)
	}
}

func TestATermThatIsNoTokenIsRefused(t *testing.T) {
	file := textsFile(t, "a")
	file.Encoding.Columns[0].Words[0] = "2 5 6"
	if _, err := Convert(file); err == nil || !strings.Contains(err.Error(), `"2 5 6"`) {
		t.Errorf("got the error %v", err)
	}
}
