package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/model"
)

// columnView is a column whose name is printed even where it is empty.
type columnView struct {
	Name string `json:"name"`
	model.Column
}

// printColumns lists the label and the first columns that are not single pixels.
func (v dataView) printColumns(w io.Writer) {
	if len(v.Columns) == 0 {
		return
	}
	fmt.Fprint(w, "\nColumn\tName\tUse\n")
	listed := 0
	for i, column := range v.Columns {
		if column.Role == model.LabelColumn || listed < mostListed && (column.Role != model.PixelColumn || column.Pixels > 0) {
			fmt.Fprintf(w, "%d\t%s\t%s\n", i+1, printable(column.Name), describeColumn(column.Column)+describeDerived(column.Column))
			listed++
		}
	}
	printMore(w, len(v.Columns)-listed)
}

func describeColumn(column model.Column) string {
	const mostCategories = 5
	switch column.Role {
	case model.NumberColumn:
		if column.Unit != "" {
			return describeNumber(column) + ", in " + printable(column.Unit)
		}
		return describeNumber(column)
	case model.TimeColumn:
		return strings.TrimSpace("time " + column.DateOrder)
	case model.CategoryColumn:
		if len(column.Categories) == 0 {
			return "category"
		}
		return "one-hot: " + termtext.List(column.Categories, mostCategories, printable)
	case model.TextColumn:
		if column.Embedding != nil {
			return fmt.Sprintf("text, an encoder's %d features and TF-IDF of %d tokens and pairs", column.Embedding.Inputs(), len(column.Words))
		} else if column.Terms != "" {
			return fmt.Sprintf("text, TF-IDF of %d words, pairs and runs of characters", len(column.Words))
		}
		return fmt.Sprintf("text, TF-IDF of %d words", len(column.Words))
	case model.PictureColumn:
		return fmt.Sprintf("picture, an encoder's %d features", column.Inputs())
	case model.PixelColumn:
		return fmt.Sprintf("list of %d pixels", column.Pixels)
	default:
		return string(column.Role)
	}
}

func describeDerived(column model.Column) (text string) {
	for _, derived := range column.Derived {
		switch derived.Role {
		case model.SinceColumn:
			text += fmt.Sprintf("; since column %d", derived.Since)
		case model.MeansColumn:
			text += fmt.Sprintf("; target means of %d values", len(derived.Means.Values))
		case model.WordMeansColumn:
			text += fmt.Sprintf("; target means of %d words", len(derived.Means.Values))
		case model.CategoryColumn:
			text += fmt.Sprintf("; one-hot of %d codes", len(derived.Categories))
		default:
			text += "; " + string(derived.Role)
		}
	}
	return text
}

func describeNumber(column model.Column) string {
	if column.Clip == 0 {
		return fmt.Sprintf("number, mean %.4g, deviation %.4g", column.Mean, column.Deviation)
	}
	text := fmt.Sprintf("number, centre %.4g, scale %.4g, clipped at %g", column.Mean, column.Deviation, column.Clip)
	if ramps := len(column.RampMeans); ramps > 0 {
		text += fmt.Sprintf(", %d ramps", ramps)
	}
	if column.MarksMissing {
		text += ", gaps marked"
	}
	return text
}

// printScaling lists the first features of a sparse file that have a scale of their own.
func (v dataView) printScaling(w io.Writer) {
	s := v.SparseScaling
	if s == nil {
		return
	}
	fmt.Fprint(w, "\nFeature\tScaling\n")
	for i, index := range s.Indices[:min(len(s.Indices), mostListed)] {
		fmt.Fprintf(w, "%d\t", index)
		if len(s.Knees) > 0 && s.Knees[i] != 0 {
			fmt.Fprintf(w, "logarithmic above %.4g, ", s.Knees[i])
		}
		if len(s.Centres) > 0 && s.Centres[i] != 0 {
			fmt.Fprintf(w, "centre %.4g, ", s.Centres[i])
		}
		fmt.Fprintf(w, "scale %.4g\n", s.Scales[i])
	}
	printMore(w, len(s.Indices)-mostListed)
	if len(s.Indices) < v.Features && s.Scale != 1 {
		fmt.Fprintf(w, "others\tscale %.4g\n", s.Scale)
	}
	fmt.Fprintf(w, "all\tclipped at %.4g\n", s.Clip)
}
