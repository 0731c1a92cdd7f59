package onnx

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/model"
)

// AnyLength in a Port's Dims is an axis whose size each batch sets.
const AnyLength = -1

// Tokenizer is a file for Hugging Face's tokenizers library, which gives some of the graph's inputs.
type Tokenizer struct {
	Inputs  []string
	Content []byte
}

// openEncoders reads a model's encoders, and credits them in the metadata.
func (g *graph) openEncoders(encoders []*model.Encoder) error {
	for _, e := range encoders {
		opened, err := encoder.Open(embedding.Files(e.Files))
		if err == nil && opened.Features() != e.Features {
			err = fmt.Errorf("it does not give %d features", e.Features)
		}
		var tokenizer Tokenizer
		if err == nil && !opened.TakesPictures() {
			tokenizer.Content, err = batchTokenizer(e.Files[encoder.TokenizerFile], opened)
		}
		if err != nil {
			return fmt.Errorf("the encoder %s: %w", e.Name, err)
		}
		g.encoders, g.tokenizers = append(g.encoders, &transformer{g, opened, map[*float32]string{}}), append(g.tokenizers, tokenizer)
	}
	credits, err := json.Marshal(encoders)
	if len(encoders) > 0 {
		g.metadata["encoders"] = string(credits)
	}
	return err
}

// batchTokenizer sets a published tokenizer to cut texts where the encoder does, and to pad a batch to its longest.
func batchTokenizer(published []byte, e *encoder.Encoder) ([]byte, error) {
	var settings map[string]json.RawMessage
	if err := json.Unmarshal(published, &settings); err != nil {
		return nil, err
	}
	settings["truncation"] = fmt.Appendf(nil, `{"direction": "Right", "max_length": %d, "strategy": "LongestFirst", "stride": 0}`, e.MaxTokens())
	settings["padding"] = []byte(`{"strategy": "BatchLongest", "direction": "Right", "pad_to_multiple_of": null, "pad_id": 0, "pad_type_id": 0, "pad_token": ""}`)
	if e.LowerCase {
		steps := `{"type": "Lowercase"}`
		if own := string(settings["normalizer"]); own != "" && own != "null" {
			steps += "," + own
		}
		settings["normalizer"] = []byte(`{"type": "Sequence", "normalizers": [` + steps + `]}`)
	}
	return json.Marshal(settings)
}

// embed turns an encoder's features into the network's inputs.
func (g *graph) embed(features string, e *model.Embedding) string {
	return g.op("Div", g.op("Sub", features, g.floats(e.Mean)), g.floats(e.Deviation))
}

// encodedPictures adds an input of pictures, and gives their encoder's features as the network takes them.
func (g *graph) encodedPictures(name, remark string, e *model.Embedding) (string, error) {
	t := g.encoders[e.Encoder]
	if !t.TakesPictures() {
		return "", fmt.Errorf("encoder %d does not take pictures", e.Encoder+1)
	}
	g.metadata["pixels"] = "RGB pixels from 0 to 255" + remark
	g.metadata["resize"] = fmt.Sprintf("stretch to a height and a width of %d, with no crop, as Pillow's BICUBIC does", encoder.Side)
	g.pictures = g.input(Port{name, Float32, []int{3, encoder.Side, encoder.Side}, g.metadata["pixels"]})
	return g.embed(t.encodePictures(g.pictures), e), nil
}

func (g *graph) pictureColumn(name string, c column) (block, error) {
	inputs, err := g.encodedPictures(name, ", or all −1 for a missing picture", c.Embedding)
	if err != nil {
		return block{}, err
	}
	present := g.op("Greater", g.op("ReduceSum", g.op("Flatten", g.pictures), g.ints(1)), g.float(-1))
	return block{g.op("Where", present, inputs, g.float(0)), c.places()}, nil
}

// encodedText gives a column's TF-IDF of tokens and their pairs, and then its encoder's vector.
func (g *graph) encodedText(name, maskName string, c column) (block, error) {
	t, tokenizer := g.encoders[c.Embedding.Encoder], &g.tokenizers[c.Embedding.Encoder]
	if t.TakesPictures() {
		return block{}, fmt.Errorf("encoder %d does not take text", c.Embedding.Encoder+1)
	}
	tokenizer.Inputs = append(tokenizer.Inputs, name)
	ids := g.input(Port{name, int64Type, []int{AnyLength}, fmt.Sprintf("the ids of up to %d tokens, padded at the end", t.MaxTokens())})
	mask := g.cast(g.input(Port{maskName, int64Type, []int{AnyLength}, "their attention mask: 1, or 0 for padding; all 0 for a missing text"}), Float32)
	parts := []string{g.embed(t.encodeTexts(ids, mask), c.Embedding)}
	if len(c.Words) > 0 {
		weights, err := g.tfidf(g.op("Where", g.op("Greater", mask, g.float(0)), ids, g.ints(-1)), c.Column)
		if err != nil {
			return block{}, err
		}
		parts = slices.Insert(parts, 0, weights)
	}
	// An empty text, which has only the tokens that frame it, is missing too.
	present := g.op("Greater", g.op("ReduceSum", mask, g.ints(1)), g.float(float32(len(t.Text("").Tokens))))
	return block{g.op("Where", present, g.join(parts), g.float(0)), c.places()}, nil
}

func span(first, count int) (places []int) {
	for i := range count {
		places = append(places, first+i)
	}
	return places
}

// tfidf is words.Encoder.Encode for a column whose words are token ids, alone or in pairs.
func (g *graph) tfidf(ids string, c model.Column) (string, error) {
	var pools, places [2][]int
	for place, term := range c.Words {
		tokens := strings.SplitN(term, " ", 2)
		for _, token := range tokens {
			id, err := strconv.Atoi(token)
			if err != nil {
				return "", fmt.Errorf("its term %.40q is not made of token ids", term)
			}
			pools[len(tokens)-1] = append(pools[len(tokens)-1], id)
		}
		places[len(tokens)-1] = append(places[len(tokens)-1], place)
	}
	counts := g.opWith("TfIdfVectorizer", []string{ids},
		attribute{"mode", "TF"}, attribute{"min_gram_length", 1}, attribute{"max_gram_length", 2}, attribute{"max_skip_count", 0},
		attribute{"pool_int64s", slices.Concat(pools[:]...)}, attribute{"ngram_counts", []int{0, len(pools[0])}}, attribute{"ngram_indexes", slices.Concat(places[:]...)})
	damped := g.op("Add", g.op("Log", g.op("Max", counts, g.float(1))), g.op("Min", counts, g.float(1)))
	weights := g.unitRows(g.op("Mul", damped, g.floats(c.IDF)))
	if c.Deviation != 0 {
		weights = g.op("Div", weights, g.float(float32(c.Deviation)))
	}
	return weights, nil
}
