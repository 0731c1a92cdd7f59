// Package encodertest makes tiny random models for tests, in the files that the hub publishes.
// os.CopyFS writes one into a folder.
package encodertest

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"testing/fstest"

	"github.com/nlpodyssey/safetensors"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// Model says what to make. A field that is zero takes the default beside it.
type Model struct {
	Seed      uint64
	Heads     int // 2
	HeadSize  int // 32
	Layers    int // 2
	Hidden    int // twice the width; of DINOv2, a multiple of the width
	PatchSide int // 28, which gives 65 tokens
	MaxTokens int // 48
}

// DINOv2 returns an encoder of pictures. Its grid of positions has to be resized.
func (m Model) DINOv2() fstest.MapFS {
	const grid = 5
	w, side := m.writer(), cmp.Or(m.PatchSide, 28)
	w.tensor("embeddings.cls_token", 0, 1, 1, 1, w.width)
	w.tensor("embeddings.position_embeddings", 0, 0.5, 1, 1+grid*grid, w.width)
	w.tensor("embeddings.patch_embeddings.projection.weight", 0, 0.6/float64(side), w.width, 3, side, side)
	w.tensor("embeddings.patch_embeddings.projection.bias", 0, 0.1, w.width)
	w.norm("layernorm")
	for _, layer := range w.layers {
		w.layer(layer, "attention.attention", "mlp.fc1", "mlp.fc2", "norm1", "norm2")
		w.tensor(layer+"layer_scale1.lambda1", 0.5, 0.3, w.width)
		w.tensor(layer+"layer_scale2.lambda1", 0.5, 0.3, w.width)
	}
	return w.files(object{"model_type": "dinov2", "mlp_ratio": w.hidden / w.width, "patch_size": side, "image_size": grid * side, "layer_norm_eps": 1e-6},
		object{"preprocessor_config.json": object{"image_mean": []float64{0.485, 0.456, 0.406}, "image_std": []float64{0.229, 0.224, 0.225}}})
}

// BERT returns a sentence encoder that takes the mean and normalises it. Its WordPiece tokenizer spells
// words in small letters, digits and punctuation, one token each.
func (m Model) BERT() fstest.MapFS {
	w, length := m.writer(), cmp.Or(m.MaxTokens, 48)
	tokenizer, words := wordPiece()
	w.tensor("embeddings.word_embeddings.weight", 0, 1, words, w.width)
	w.tensor("embeddings.position_embeddings.weight", 0, 0.3, length+2, w.width)
	w.tensor("embeddings.token_type_embeddings.weight", 0, 0.3, 2, w.width)
	w.norm("embeddings.LayerNorm")
	for _, layer := range w.layers {
		w.layer(layer, "attention.self", "intermediate.dense", "output.dense", "attention.output.LayerNorm", "output.LayerNorm")
	}
	var modules []object
	for i, module := range [][2]string{{"", "Transformer"}, {"1_Pooling", "Pooling"}, {"2_Normalize", "Normalize"}} {
		modules = append(modules, object{"idx": i, "name": fmt.Sprint(i), "path": module[0], "type": "sentence_transformers.models." + module[1]})
	}
	return w.files(object{"model_type": "bert", "intermediate_size": w.hidden, "vocab_size": words, "max_position_embeddings": length + 2, "layer_norm_eps": 1e-12},
		object{
			"modules.json":              modules,
			"1_Pooling/config.json":     object{"word_embedding_dimension": w.width, "pooling_mode_cls_token": false, "pooling_mode_mean_tokens": true},
			"sentence_bert_config.json": object{"max_seq_length": length, "do_lower_case": false},
			"tokenizer.json":            tokenizer,
		})
}

// Load reads a model that this package made.
func Load(files fstest.MapFS) *encoder.Network { return must(encoder.Load(files)) }

// Inputs returns random pictures, or texts of random lengths of which the first is the longest allowed.
func Inputs(n *encoder.Network, count int, seed uint64) []encoder.Input {
	random, inputs := rand.New(rand.NewPCG(seed, 1)), make([]encoder.Input, count)
	for i := range inputs {
		if n.TakesPictures() {
			inputs[i].Pixels = make([]byte, 3*encoder.Side*encoder.Side)
			darkest, span := random.IntN(128), 1+random.IntN(128)
			for j := range inputs[i].Pixels {
				inputs[i].Pixels[j] = byte(darkest + random.IntN(span))
			}
			continue
		}
		length := n.MaxTokens()
		if i > 0 {
			length = 1 + random.IntN(length)
		}
		for range length {
			inputs[i].Tokens = append(inputs[i].Tokens, random.Int32N(int32(n.Vocabulary())))
		}
	}
	return inputs
}

type object = map[string]any

type writer struct {
	width, heads, hidden int
	layers               []string
	random               *rand.Rand
	tensors              map[string]safetensors.TensorView
}

func (m Model) writer() *writer {
	w := &writer{heads: cmp.Or(m.Heads, 2), random: rand.New(rand.NewPCG(m.Seed, 0)), tensors: map[string]safetensors.TensorView{}}
	w.width = w.heads * cmp.Or(m.HeadSize, 32)
	w.hidden = cmp.Or(m.Hidden, 2*w.width)
	for i := range cmp.Or(m.Layers, 2) {
		w.layers = append(w.layers, fmt.Sprintf("encoder.layer.%d.", i))
	}
	return w
}

func (w *writer) tensor(name string, mean, deviation float64, shape ...int) {
	size, sizes := 1, []uint64{}
	for _, n := range shape {
		size, sizes = size*n, append(sizes, uint64(n))
	}
	data := make([]byte, 0, 4*size)
	for range size {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(mean+deviation*w.random.NormFloat64())))
	}
	w.tensors[name] = must(safetensors.NewTensorView(safetensors.F32, sizes, data))
}

func (w *writer) linear(name string, out, in int) {
	w.tensor(name+".weight", 0, 1/math.Sqrt(float64(in)), out, in)
	w.tensor(name+".bias", 0, 0.1, out)
}

func (w *writer) norm(name string) {
	w.tensor(name+".weight", 1, 0.2, w.width)
	w.tensor(name+".bias", 0, 0.1, w.width)
}

func (w *writer) layer(prefix, attention, up, down, firstNorm, secondNorm string) {
	for _, name := range []string{attention + ".query", attention + ".key", attention + ".value", "attention.output.dense"} {
		w.linear(prefix+name, w.width, w.width)
	}
	w.linear(prefix+up, w.hidden, w.width)
	w.linear(prefix+down, w.width, w.hidden)
	w.norm(prefix + firstNorm)
	w.norm(prefix + secondNorm)
}

func (w *writer) files(config, others object) fstest.MapFS {
	config["hidden_size"], config["num_attention_heads"], config["num_hidden_layers"], config["hidden_act"] = w.width, w.heads, len(w.layers), "gelu"
	others["config.json"] = config
	files := fstest.MapFS{
		"model.safetensors": {Data: must(safetensors.Serialize(w.tensors, map[string]string{"format": "pt"}))},
		"README.md":         {Data: []byte("---\nlicense: apache-2.0\n---\nRandom weights, for tests.\n")},
	}
	for name, content := range others {
		files[name] = &fstest.MapFile{Data: must(json.Marshal(content))}
	}
	return files
}

func wordPiece() (tokenizer object, words int) {
	vocabulary, added := map[string]int{}, []object{}
	for id, token := range []string{"[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"} {
		vocabulary[token] = id
		added = append(added, object{"id": id, "content": token, "special": true, "single_word": false, "lstrip": false, "rstrip": false, "normalized": false})
	}
	for _, prefix := range []string{"", "##"} {
		for _, letter := range "abcdefghijklmnopqrstuvwxyz0123456789.,?!'-" {
			vocabulary[prefix+string(letter)] = len(vocabulary)
		}
	}
	piece := func(kind, id string) object { return object{kind: object{"id": id, "type_id": 0}} }
	special := func(token string) object {
		return object{"id": token, "ids": []int{vocabulary[token]}, "tokens": []string{token}}
	}
	single := []object{piece("SpecialToken", "[CLS]"), piece("Sequence", "A"), piece("SpecialToken", "[SEP]")}
	return object{
		"version":       "1.0",
		"added_tokens":  added,
		"normalizer":    object{"type": "BertNormalizer", "clean_text": true, "handle_chinese_chars": true, "strip_accents": nil, "lowercase": true},
		"pre_tokenizer": object{"type": "BertPreTokenizer"},
		"post_processor": object{
			"type": "TemplateProcessing", "single": single, "pair": append(single, piece("Sequence", "B"), piece("SpecialToken", "[SEP]")),
			"special_tokens": object{"[CLS]": special("[CLS]"), "[SEP]": special("[SEP]")},
		},
		"model": object{"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##", "max_input_chars_per_word": 100, "vocab": vocabulary},
	}, len(vocabulary)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
