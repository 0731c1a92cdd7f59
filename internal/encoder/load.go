package encoder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
)

// architecture reads one family of models.
type architecture struct {
	pictures bool
	// epsilon is the default of layer_norm_eps.
	epsilon float32
	// read fills in what is particular to the family. It leaves a tensor's fault in t.
	read func(n *Network, files fs.FS, c config, t *tensors) error
}

// architectures is indexed by config.json's model_type.
var architectures = map[string]architecture{
	"bert":   {epsilon: 1e-12, read: readBERT},
	"dinov2": {pictures: true, epsilon: 1e-6, read: readDINOv2},
}

// config is the part of config.json that we read.
type config struct {
	Type       string   `json:"model_type"`
	Width      int      `json:"hidden_size"`
	Heads      int      `json:"num_attention_heads"`
	Layers     int      `json:"num_hidden_layers"`
	Epsilon    *float32 `json:"layer_norm_eps"`
	Activation string   `json:"hidden_act"`
	Positions  string   `json:"position_embedding_type"`
	Decoder    bool     `json:"is_decoder"`
	SwiGLU     bool     `json:"use_swiglu_ffn"`
}

// Inspect reads config.json alone, so that a model that Load would refuse need not be downloaded.
func Inspect(files fs.FS) (takesPictures bool, err error) {
	c, err := readConfig(files)
	return architectures[c.Type].pictures, err
}

// Load reads a model from config.json and model.safetensors. Where they exist, it also reads
// preprocessor_config.json for pictures, and for text modules.json, the pooling's config.json,
// sentence_bert_config.json and tokenizer_config.json. It changes no byte that it reads, so files may share them.
func Load(files fs.FS) (*Network, error) {
	c, err := readConfig(files)
	if err != nil {
		return nil, err
	}
	t, err := readTensors(files, c.Type+".")
	if err != nil {
		return nil, err
	}
	family := architectures[c.Type]
	n := &Network{Width: c.Width, Heads: c.Heads, Epsilon: family.epsilon}
	if c.Epsilon != nil {
		n.Epsilon = *c.Epsilon
	}
	if err := family.read(n, files, c, t); err != nil {
		return nil, err
	}
	for _, b := range n.Blocks {
		if b.Up.Out%32 != 0 {
			return nil, fmt.Errorf("its feed-forward layers are %d wide, and only multiples of 32 are read", b.Up.Out)
		}
	}
	return n, nil
}

func readConfig(files fs.FS) (config, error) {
	c := config{Activation: "gelu", Positions: "absolute"}
	if err := readJSON(files, "config.json", &c); err != nil {
		return c, err
	}
	var unread string
	switch _, known := architectures[c.Type]; {
	case !known:
		return c, fmt.Errorf("its architecture is %.40q, and only %s are read", c.Type, strings.Join(slices.Sorted(maps.Keys(architectures)), " and "))
	case c.Width < 1 || c.Heads < 1 || c.Layers < 1 || c.Width%c.Heads != 0 || c.Epsilon != nil && *c.Epsilon <= 0:
		return c, errors.New("config.json needs a positive layer_norm_eps and num_hidden_layers, and a hidden_size that num_attention_heads divides")
	case c.Width/c.Heads != 32 && c.Width/c.Heads != 64:
		return c, fmt.Errorf("its heads of attention are %d wide, and only 32 and 64 are read", c.Width/c.Heads)
	case c.Activation != "gelu":
		unread = fmt.Sprintf("the activation %.40q", c.Activation)
	case c.Positions != "absolute":
		unread = fmt.Sprintf("%.40q positions", c.Positions)
	case c.Decoder:
		unread = "causal attention"
	case c.SwiGLU:
		unread = "SwiGLU layers"
	default:
		return c, nil
	}
	return c, fmt.Errorf("it is %s with %s, which is not read", c.Type, unread)
}

func readJSON(files fs.FS, name string, into any) error {
	text, err := fs.ReadFile(files, name)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(text, into); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// readOptionalJSON leaves the defaults in place where the file does not exist.
func readOptionalJSON(files fs.FS, name string, into any) error {
	if err := readJSON(files, name, into); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
