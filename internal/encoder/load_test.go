package encoder_test

import (
	"encoding/binary"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/nlpodyssey/safetensors"
	"github.com/x448/float16"
	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
)

var tiny encodertest.Model

func plainFeatures(t *testing.T, files fstest.MapFS) []float32 {
	t.Helper()
	n, err := encoder.Load(files)
	if err != nil {
		t.Fatal(err)
	}
	features := make([]float32, 2*n.Features())
	if err := (encoder.Plain{Network: n}).Encode(features, encodertest.Inputs(n, 2, 0)); err != nil {
		t.Fatal(err)
	}
	return features
}

func near(tolerance float64) func(a, b float32) bool {
	return func(a, b float32) bool { return math.Abs(float64(a-b)) <= tolerance }
}

// The values are those of transformers 5.27 on the same files and inputs.
func TestPlainMatchesTransformers(t *testing.T) {
	for name, c := range map[string]struct {
		files fstest.MapFS
		every int
		want  []float32
	}{
		"dinov2": {tiny.DINOv2(), 37, []float32{
			0.693674, -1.326990, -0.065914, -0.023564, -0.071266, 1.442062, 0.623086, -0.816133, 0.034536, -0.414719, 0.164187, 1.067592, 3.695963, 0.550026}},
		"bert": {tiny.BERT(), 9, []float32{
			-0.161422, 0.131777, 0.179483, 0.081135, -0.019904, -0.123053, 0.045780, -0.105607, 0.007704, 0.049388, -0.072651, 0.123491, -0.017914, 0.040022, 0.047146}},
	} {
		var got []float32
		for run := range slices.Chunk(plainFeatures(t, c.files), c.every) {
			got = append(got, run[0])
		}
		if !slices.EqualFunc(got, c.want, near(1e-5)) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// shared hands out its own bytes.
type shared struct{ fstest.MapFS }

func (s shared) ReadFile(name string) ([]byte, error) {
	if file := s.MapFS[name]; file != nil {
		return file.Data, nil
	}
	return s.MapFS.ReadFile(name)
}

func TestLoadChangesNoByteThatItReads(t *testing.T) {
	for _, model := range []func() fstest.MapFS{tiny.BERT, tiny.DINOv2} {
		files := model()
		before := slices.Clone(files["model.safetensors"].Data)
		if _, err := encoder.Load(shared{files}); err != nil || !slices.Equal(files["model.safetensors"].Data, before) {
			t.Errorf("the weights changed, or did not load: %v", err)
		}
	}
}

// edited sets keys of a JSON file from an object, replaces the file with any other text, or removes it for none.
func edited(files fstest.MapFS, name, change string) fstest.MapFS {
	files = maps.Clone(files)
	settings := map[string]any{}
	if old := files[name]; old != nil {
		_ = json.Unmarshal(old.Data, &settings)
	}
	data := []byte(change)
	if json.Unmarshal(data, &settings) == nil {
		data, _ = json.Marshal(settings)
	}
	if files[name] = (&fstest.MapFile{Data: data}); change == "" {
		delete(files, name)
	}
	return files
}

func TestWhatIsNotReadIsRefusedByName(t *testing.T) {
	bert, dinov2 := tiny.BERT(), tiny.DINOv2()
	for _, c := range []struct {
		files              fstest.MapFS
		name, change, want string
	}{
		{bert, "config.json", `{"model_type": "mpnet"}`, `"mpnet", and only bert and dinov2`},
		{bert, "config.json", `{"hidden_act": "gelu_new"}`, `"gelu_new"`},
		{bert, "config.json", `{"position_embedding_type": "relative_key"}`, `"relative_key"`},
		{bert, "config.json", `{"is_decoder": true}`, "causal"},
		{bert, "config.json", `{"num_attention_heads": 4}`, "16 wide"},
		{bert, "config.json", `{"num_attention_heads": 0}`, "num_attention_heads"},
		{bert, "config.json", `{"num_hidden_layers": 1000000000}`, "lacks the tensor encoder.layer.2."},
		{bert, "config.json", `{"hidden_size": 128}`, "does not fit config.json"},
		{bert, "config.json", "<html>", "config.json"},
		{bert, "modules.json", `[{"type": "sentence_transformers.models.Dense"}]`, "Dense"},
		{bert, "1_Pooling/config.json", `{"pooling_mode_lasttoken": true}`, `"lasttoken"`},
		{bert, "1_Pooling/config.json", `{"pooling_mode_mean_tokens": false}`, "no way of pooling"},
		{bert, "sentence_bert_config.json", `{"max_seq_length": -1}`, "no room"},
		{bert, "model.safetensors", "version https://git-lfs", "damaged or cut short"},
		{bert, "model.safetensors", "", "model.safetensors"},
		{encodertest.Model{Hidden: 40}.BERT(), "README.md", "", "40 wide"},
		{dinov2, "config.json", `{"use_swiglu_ffn": true}`, "SwiGLU"},
		{dinov2, "preprocessor_config.json", `{"image_std": [1, 0, 1]}`, "image_std"},
		{encodertest.Model{PatchSide: 15}.DINOv2(), "README.md", "", "a side of 15"},
	} {
		if _, err := encoder.Load(edited(c.files, c.name, c.change)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %s", c.name, c.change, err, c.want)
		}
	}
}

func TestSentenceSettings(t *testing.T) {
	bare := edited(edited(tiny.BERT(), "modules.json", ""), "sentence_bert_config.json", "")
	pooled := func(change string) fstest.MapFS { return edited(tiny.BERT(), "1_Pooling/config.json", change) }
	type statistics = []encoder.Statistic
	for i, c := range []struct {
		files   fstest.MapFS
		tokens  int
		unit    bool
		pooling statistics
	}{
		{tiny.BERT(), 48, true, statistics{encoder.Mean}},
		{bare, 50, false, statistics{encoder.Mean}},
		{edited(bare, "tokenizer_config.json", `{"model_max_length": 1e30}`), 50, false, statistics{encoder.Mean}},
		{edited(bare, "tokenizer_config.json", `{"model_max_length": 20}`), 20, false, statistics{encoder.Mean}},
		{pooled(`{"pooling_mode_cls_token": true, "pooling_mode_max_tokens": true}`), 48, true, statistics{encoder.First, encoder.Maximum, encoder.Mean}},
		{pooled(`{"pooling_mode": "cls"}`), 48, true, statistics{encoder.First}},
		{pooled(`{"pooling_mode": ["mean", "cls"]}`), 48, true, statistics{encoder.Mean, encoder.First}},
	} {
		if n := encodertest.Load(c.files); n.MaxTokens() != c.tokens || n.UnitLength != c.unit || !slices.Equal(n.Pooling, c.pooling) {
			t.Errorf("case %d: %d tokens, unit length %t, pooling %v", i, n.MaxTokens(), n.UnitLength, n.Pooling)
		}
	}
}

func TestHalfPrecisionAndOtherNamesAreRead(t *testing.T) {
	files := tiny.BERT()
	want := plainFeatures(t, files)
	original, err := safetensors.Deserialize(files["model.safetensors"].Data)
	if err != nil {
		t.Fatal(err)
	}
	for kind, narrow := range map[safetensors.DType]func(bits uint32) uint16{
		safetensors.F16:  func(bits uint32) uint16 { return float16.Fromfloat32(math.Float32frombits(bits)).Bits() },
		safetensors.BF16: func(bits uint32) uint16 { return uint16((bits + 1<<15) >> 16) },
	} {
		views := map[string]safetensors.TensorView{}
		for _, tensor := range original.Tensors() {
			var data []byte
			for value := range slices.Chunk(tensor.TensorView.Data(), 4) {
				data = binary.LittleEndian.AppendUint16(data, narrow(binary.LittleEndian.Uint32(value)))
			}
			name := "bert." + strings.Replace(tensor.Name, "LayerNorm.weight", "LayerNorm.gamma", 1)
			if views[name], err = safetensors.NewTensorView(kind, tensor.TensorView.Shape(), data); err != nil {
				t.Fatal(err)
			}
		}
		if files["model.safetensors"].Data, err = safetensors.Serialize(views, nil); err != nil {
			t.Fatal(err)
		}
		if got := plainFeatures(t, files); !slices.EqualFunc(got, want, near(0.01)) {
			t.Errorf("%v: got %v, want %v", kind, got, want)
		}
	}
}

func TestDamagedFilesGiveAnErrorOrAWholeNetwork(t *testing.T) {
	small := encodertest.Model{Heads: 1, Layers: 1, PatchSide: 56, MaxTokens: 4}
	models := []fstest.MapFS{small.BERT(), small.DINOv2()}
	rapid.Check(t, func(t *rapid.T) {
		files := maps.Clone(models[rapid.IntRange(0, 1).Draw(t, "model")])
		name := rapid.SampledFrom([]string{"config.json", "model.safetensors"}).Draw(t, "file")
		data := slices.Clone(files[name].Data)
		data[rapid.IntRange(0, min(len(data), 2500)-1).Draw(t, "place")] = rapid.SampledFrom([]byte(`0149-",[I`)).Draw(t, "byte")
		files[name] = &fstest.MapFile{Data: data}
		if n, err := encoder.Load(files); err == nil {
			if err := (encoder.Plain{Network: n}).Encode(make([]float32, n.Features()), encodertest.Inputs(n, 1, 0)); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestCheckRefusesInputsThatDoNotFit(t *testing.T) {
	text, pictures := encodertest.Load(tiny.BERT()), encodertest.Load(tiny.DINOv2())
	for _, input := range []encoder.Input{{}, {Tokens: []int32{-1}}, {Tokens: []int32{int32(text.Vocabulary())}}, {Tokens: make([]int32, 49)}, {Pixels: []byte{1}}} {
		for _, n := range []*encoder.Network{text, pictures} {
			if n.Check(make([]float32, n.Features()), []encoder.Input{input}) == nil {
				t.Errorf("%v passed", input)
			}
		}
	}
}
