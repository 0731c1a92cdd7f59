package explain

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/model"
)

// Telling lists the words of a column of text that most speak for a class, or for a higher or a lower quantity.
type Telling struct {
	Column string   `json:"column"`
	For    string   `json:"for"`
	Words  []string `json:"words"`
}

// TellingWords gives the model each common word of the samples' texts as a whole cell, with every other cell empty.
// That needs no knowledge of how the model reads text, so it serves encoders too.
func TellingWords(scorer score.Scorer, ranking Ranking, cells Cells) (all []Telling, err error) {
	const shown = 8
	file := scorer.File
	for _, c := range ranking.Columns {
		if c.inputs.Column == nil || c.inputs.Column.Role != model.TextColumn || file.Encoding.Pictures != nil {
			continue
		}
		common, counts := commonWords(cells, c.inputs.Index)
		outputs, err := outputsFor(scorer, c.inputs.Index, common)
		if err != nil {
			return nil, err
		}
		sides, signs := file.Classes, slices.Repeat([]float64{1}, len(file.Classes))
		if len(sides) == 0 {
			sides, signs = []string{"higher", "lower"}, []float64{1, -1}
		}
		for side, name := range sides {
			output, usual, pull := side%max(len(file.Classes), 1), 0.0, map[string]float64{}
			for _, o := range outputs {
				usual += o[output] / float64(len(outputs))
			}
			for i, word := range common {
				// Of two words that pull alike, the commoner explains more answers.
				if x := signs[side] * (outputs[i][output] - usual); x > 0 {
					pull[word] = x * math.Sqrt(math.Log1p(float64(counts[word])))
				}
			}
			best := slices.SortedFunc(maps.Keys(pull), func(a, b string) int { return cmp.Or(cmp.Compare(pull[b], pull[a]), strings.Compare(a, b)) })
			all = append(all, Telling{c.Name, name, append([]string{}, best[:min(len(best), shown)]...)})
		}
	}
	return all, nil
}

// commonWords returns the words that are in the most cells of a column, and in how many.
func commonWords(cells Cells, column int) (common []string, counts map[string]int) {
	const most = 2000
	source, rows := cells(column)
	counts = map[string]int{}
	for _, row := range rows {
		for _, word := range words.Distinct(source.Cell(row)) {
			counts[word]++
		}
	}
	common = slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
	return common[:min(len(common), most)], counts
}

// outputsFor returns the outputs for each text. A class's is its logit less the mean logit.
func outputsFor(scorer score.Scorer, column int, texts []string) (all [][]float64, err error) {
	if len(texts) == 0 {
		return nil, nil
	}
	file, rows := scorer.File, make([][]string, len(texts))
	for i, text := range texts {
		rows[i] = make([]string, len(file.Encoding.Columns))
		rows[i][column] = text
	}
	samples, err := read.Cells(spec.SchemaOf(file), nil, rows)
	if err != nil {
		return nil, err
	}
	clear(samples.Labels)
	err = scorer.Each(samples, engine.First(len(rows)), func(_ int, outputs []float32) error {
		all = append(all, centred(outputs))
		return nil
	})
	return all, err
}

// centred takes the mean from logits, which mean nothing by themselves, and leaves a quantity's one output.
func centred(outputs []float32) []float64 {
	values, mean := make([]float64, len(outputs)), 0.0
	for i := 0; i < len(outputs) && len(outputs) > 1; i++ {
		mean += float64(outputs[i]) / float64(len(outputs))
	}
	for i, z := range outputs {
		values[i] = float64(z) - mean
	}
	return values
}
