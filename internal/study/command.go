package study

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"reflect"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/model"
)

// trainFlags returns what train needs, beside the flags that it shares with the study, to use an optimizer as the runs do.
func (p *Design) trainFlags(o Optimizer) string {
	s := recipe.Settings{Optimizer: o.method(0), Alpha: o.Alpha, Gamma1: o.Gamma1, Gamma2: o.Gamma2}
	words := append([]string{"--optimizer", string(o.Kind)}, strings.Fields(s.ParamFlags())...)
	if o.Auto {
		words = append(words, "--auto")
	}
	if kind := p.Settings.Schedule.Kind; kind != "" {
		words = append(words, "--schedule", kind)
	}
	if p.Settings.Sampling == string(sample.Continuous) {
		words = append(words, "--sampling", p.Settings.Sampling)
	}
	return strings.Join(words, " ")
}

// trainCommand returns the command that repeats an optimizer's first run.
func (p *Design) trainCommand(o Optimizer) string {
	s, defaults := p.settings(Trial{Optimizer: o, Seed: p.Settings.Seed}), recipe.Defaults()
	if !o.Auto {
		s.Schedule.Kind = cmp.Or(s.Schedule.Kind, recipe.Constant)
	}
	// These are named even where they are zero or the default, since train may choose otherwise.
	pinned := map[string]bool{
		"bias": p.linear(), "momentum": o.Kind == optim.Spectral, "init-std": s.Data.Dataset != "",
		"calibrate": o.Auto || s.Data.Read.Task == task.Regression, "refit": o.Auto && s.Data.Train != "",
	}
	// These are left out, since they would change nothing.
	idle := map[string]bool{
		"mirror": true, "offline": true, "bn-group": s.NormGroup == s.BatchSize, "init-std": s.Init != "",
		"precision": s.Precision == engine.Float32 && !strings.Contains(s.Model, "conv"),
	}
	for _, path := range []*string{&s.Data.Train, &s.Data.Read.Test, &s.Init} {
		*path = rundata.ShortPath(*path)
	}
	words, defaultRows := []string{"trish-gpu", "train"}, defaults.Table()
	for i, row := range s.Table() {
		differs := !reflect.DeepEqual(row.Value, defaultRows[i].Value)
		if row.Group&^(recipe.Device|recipe.Run) != 0 && !idle[row.Name] && (pinned[row.Name] || differs) {
			words = append(words, flagWords(row.Name, reflect.Indirect(reflect.ValueOf(row.Value).Elem()).Interface())...)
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
