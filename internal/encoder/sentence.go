package encoder

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
)

// readLength takes the longest text from the files of sentence-transformers, or else from the tokenizer's.
func readLength(n *Network, files fs.FS) error {
	var sentence struct {
		Length    float64 `json:"max_seq_length"`
		LowerCase bool    `json:"do_lower_case"`
	}
	var tokenizer struct {
		Length float64 `json:"model_max_length"` // 1e30 stands for no limit
	}
	err := readOptionalJSON(files, "sentence_bert_config.json", &sentence)
	if err == nil && sentence.Length == 0 {
		err = readOptionalJSON(files, "tokenizer_config.json", &tokenizer)
	}
	if err != nil {
		return err
	}
	places := float64(n.MaxTokens())
	length := min(cmp.Or(sentence.Length, tokenizer.Length, places), places)
	if length < 3 {
		return fmt.Errorf("its texts have at most %g tokens, which leaves no room for a word", length)
	}
	n.Positions, n.LowerCase = n.Positions[:int(length)*n.Width], sentence.LowerCase
	return nil
}

// readModules reads what follows the transformer. Without a list of modules that is the mean, as in sentence-transformers.
func readModules(n *Network, files fs.FS) error {
	var modules []struct{ Path, Type string }
	if err := readOptionalJSON(files, "modules.json", &modules); err != nil {
		return err
	}
	n.Pooling = []Statistic{Mean}
	for _, module := range modules {
		switch kind := strings.TrimPrefix(path.Ext(module.Type), "."); kind {
		case "Transformer":
		case "Normalize":
			n.UnitLength = true
		case "Pooling":
			var err error
			if n.Pooling, err = readPooling(files, path.Join(module.Path, "config.json")); err != nil {
				return err
			}
		default:
			return fmt.Errorf("it has the module %.80q, and only Transformer, Pooling and Normalize are read", module.Type)
		}
	}
	return nil
}

// readPooling takes both spellings: pooling_mode with a name or a list, or a switch for each mode.
func readPooling(files fs.FS, name string) ([]Statistic, error) {
	var settings map[string]json.RawMessage
	if err := readJSON(files, name, &settings); err != nil {
		return nil, err
	}
	modes := []string{""}
	if given := settings["pooling_mode"]; json.Unmarshal(given, &modes[0]) != nil && json.Unmarshal(given, &modes) != nil {
		// The switches' alphabetical order is that in which their parts are joined.
		modes = nil
		for _, key := range slices.Sorted(maps.Keys(settings)) {
			if mode, isSwitch := strings.CutPrefix(key, "pooling_mode_"); isSwitch && string(settings[key]) == "true" {
				modes = append(modes, strings.TrimSuffix(strings.TrimSuffix(mode, "_tokens"), "_token"))
			}
		}
	}
	var pooling []Statistic
	for _, mode := range modes {
		statistic, known := map[string]Statistic{"cls": First, "max": Maximum, "mean": Mean}[mode]
		if !known {
			return nil, fmt.Errorf("it pools by %.40q, and only cls, max and mean are read", mode)
		}
		pooling = append(pooling, statistic)
	}
	if pooling == nil {
		return nil, fmt.Errorf("%s names no way of pooling", name)
	}
	return pooling, nil
}
