package study

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/autotune"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/model"
)

// trainFlags returns what train needs, beside the flags that it shares with the study, to use an optimizer as the runs do.
func (p *Plan) trainFlags(o Optimizer) string {
	s := recipe.Settings{Optimizer: o.method(0), Alpha: o.Alpha, Gamma1: o.Gamma1, Gamma2: o.Gamma2}
	words := append([]string{"--optimizer", string(o.Kind)}, strings.Fields(s.ParamFlags())...)
	if o.Auto {
		words = append(words, "--auto")
	}
	scaling := p.Settings.Data.Read.Scaling
	if scaling != "" || p.Settings.Sampling == string(sample.Continuous) {
		words = append(words, "--sampling", p.Settings.Sampling)
	}
	if scaling != "" && (scaling != recipe.StandardScaling || o.Auto) {
		words = append(words, "--scaling", scaling)
	}
	return strings.Join(words, " ")
}

// trainCommand returns the command that repeats an optimizer's first run. It names each setting that train would take otherwise.
func (p *Plan) trainCommand(o Optimizer) string {
	s := p.settings(Trial{Optimizer: o, Seed: p.Settings.Seed})
	// These are always named, since train's other defaults follow from them.
	leading := func(name string) bool {
		return name == "model" || name == "optimizer" || name == "dataset" && s.Data.Dataset != "" || name == "train" && s.Data.Train != ""
	}
	defaults, _ := autotune.Settings(recipe.Given{Values: s, Has: leading})
	// These are named even where they are the default or zero, since train would look at the data or the device.
	pinned := map[string]bool{
		"sampling": s.Data.Train != "", "scaling": o.Auto && s.Data.Read.Scaling != "", "bias": o.Auto || s.Bias != defaults.Bias,
		"momentum": o.Kind == optim.Spectral, "init-std": s.InitStd != defaults.InitStd && s.Init == "",
	}
	// These are left out, since they would change nothing.
	idle := map[string]bool{
		"mirror": true, "offline": true, "bn-group": s.NormGroup == s.BatchSize, "init-std": s.Init != "",
		"precision": s.Precision == engine.Float32 && !strings.Contains(s.Model, "conv"),
	}
	for _, path := range []*string{&s.Data.Train, &s.Data.Read.Test, &s.Init} {
		*path = rundata.ShortPath(*path)
	}
	words, rows, defaultRows := []string{"trish-gpu", "train"}, s.Table(), defaults.Table()
	for _, table := range [][]recipe.Setting{rows, defaultRows} {
		slices.SortStableFunc(table, func(a, b recipe.Setting) int { return cmp.Compare(a.Group, b.Group) })
	}
	for i, row := range rows {
		value := reflect.ValueOf(row.Value).Elem()
		differs := !value.IsZero() && !reflect.DeepEqual(row.Value, defaultRows[i].Value)
		if row.Group&^(recipe.Device|recipe.Run) != 0 && !idle[row.Name] && (leading(row.Name) || pinned[row.Name] || differs) {
			words = append(words, flagWords(row.Name, reflect.Indirect(value).Interface())...)
		}
	}
	return termtext.Command(words...)
}

func flagWords(name string, value any) []string {
	flag, text := "--"+name, fmt.Sprint(value)
	switch value := value.(type) {
	case bool:
		return []string{strings.TrimSuffix(flag+"="+text, "=true")}
	case model.Shape:
		text = strings.TrimPrefix(text, "0x")
	case []string:
		// A list is read as a row of CSV.
		var row strings.Builder
		_ = csv.NewWriter(&row).WriteAll([][]string{value})
		text = strings.TrimSuffix(row.String(), "\n")
	}
	return []string{flag, text}
}
