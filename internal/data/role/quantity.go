package role

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/task"
)

// codeName matches the names of labels that are classes, however many numbers they hold.
var codeName = regexp.MustCompile(`(?i)(^|[ _.-])(class|category|id|code|zip|digit|type|intent|topic)$`)

// IsQuantity reports whether the label is a quantity: as the model or --task says, or else by rule.
func (r *Roles) IsQuantity() bool {
	if r.Options.Task != "" && !r.TestOnly() {
		return r.Options.Task == task.Regression
	}
	if r.TestOnly() || r.Schema != nil && r.Schema.Encoding.Quantity != nil && r.labelValues() != nil {
		return r.Schema.Encoding.Quantity != nil
	}
	values := r.labelValues()
	if len(values) <= 2 || r.labelsAreFolders() || r.label != nil && r.IsDeclared(r.label) || r.Schema != nil && includes(r.Schema.Classes, r.Labels.Names) {
		return false
	}
	isQuantity := r.looksLikeQuantity(values)
	if low, high := slices.Min(values), slices.Max(values); isQuantity {
		r.Notes.Add("The label is taken for a quantity, with %d values from %g to %g; --task classification makes each a class.", len(values), low, high)
	} else if r.label != nil || len(values) > fewClasses {
		r.Notes.Add("The label's %d numbers, from %g to %g, are taken for classes; --task regression predicts a quantity.", len(values), low, high)
	}
	return isQuantity
}

// labelsAreFolders reports whether the labels name the folders of pictures, as only classes do.
func (r *Roles) labelsAreFolders() bool {
	block, row := r.Frame.Block(), slices.Index(r.Labels.IDs, 0)
	return block != nil && block.Kind == frame.PictureKind && filepath.Base(filepath.Dir(block.Pictures[row].Path)) == r.Labels.Names[0]
}

// labelValues returns the number that each of the labels' names spells, or nil if one is none or is a code such as 007.
func (r *Roles) labelValues() []float64 {
	values := make([]float64, len(r.Labels.Names))
	for id, name := range r.Labels.Names {
		value, ok := label.Value(name)
		if values[id] = value; !ok || len(name) > 1 && name[0] == '0' && name[1] != '.' {
			return nil
		}
	}
	return values
}

func (r *Roles) looksLikeQuantity(values []float64) bool {
	const mostHalfStars = 11
	counts := r.Labels.Counts()
	order := make([]int, len(values))
	single, fractional := 0, false
	for id, value := range values {
		if order[id], fractional = id, fractional || value != math.Trunc(value); counts[id] == 1 {
			single++
		}
	}
	numbered := !fractional && slices.Max(values)-slices.Min(values) < float64(len(values)) && math.Abs(slices.Min(values)) <= 1
	switch {
	case fractional:
		return len(values) > mostHalfStars || 2*single > len(values)
	case r.label != nil && codeName.MatchString(r.label.Name):
		return false
	case !numbered && 2*single > len(values) && slices.Max(values)-slices.Min(values) > fewClasses:
		return true
	case len(values) <= fewClasses:
		return false
	case !numbered && 8*single > len(values):
		return true
	}
	// Many whole numbers that repeat are a quantity if neighbours are alike: in how often they occur, or in some column.
	slices.SortFunc(order, func(a, b int) int { return label.Compare(r.Labels.Names[a], r.Labels.Names[b]) })
	frequencies := make([]float64, len(counts))
	for id, count := range counts {
		frequencies[id] = math.Sqrt(float64(count))
	}
	// A count's root varies by a half through chance alone. Classes of one size vary no more.
	uneven := stat.StdDev(frequencies, nil) > 1
	return uneven && isSmooth(frequencies, order) || slices.ContainsFunc(r.Sources, func(c *frame.Column) bool {
		return c != nil && c != r.label && c != r.id && c.IsNumeric() && isSmooth(r.meanByLabel(c), order)
	})
}

// meanByLabel returns a column's mean over the rows of each label, from a few thousand rows at most.
func (r *Roles) meanByLabel(c *frame.Column) []float64 {
	means, counts := make([]float64, len(r.Labels.Names)), make([]float64, len(r.Labels.Names))
	for _, row := range frame.Spread(r.Labels.Readable(), max(4000, 20*len(means))) {
		if value, err := c.Number(row); err == nil && !math.IsNaN(value) && r.Labels.IDs[row] >= 0 {
			id := r.Labels.IDs[row]
			counts[id]++
			means[id] += (value - means[id]) / counts[id]
		}
	}
	return means
}

// isSmooth reports whether neighbours in this order differ far less than chance would have it, by von Neumann's ratio.
func isSmooth(values []float64, order []int) bool {
	steps, n := 0.0, float64(len(order))
	for i := range order[1:] {
		step := values[order[i+1]] - values[order[i]]
		steps += step * step / (n - 1)
	}
	// In a random order the ratio is 1, give or take 1/√n. Related classes often have near numbers, hence the half.
	return steps/(2*stat.Variance(values, nil)) < min(1-3.5/math.Sqrt(n), 0.5)
}

// Quantities returns each row's label as a number, 0 for the rows that have one and −1 for the others, and a list of the former.
func (r *Roles) Quantities() (values []float64, known []int32, rows []int, err error) {
	column := r.Labels
	numbers, ids := make([]float64, len(column.Names)), make([]int32, len(column.Names))
	for id, name := range column.Names {
		value, ok := label.Value(name)
		if numbers[id] = value; !ok || math.Abs(value) > math.MaxFloat32 {
			return nil, nil, nil, fmt.Errorf("%s: the label %s is no number within float32's range, as regression needs",
				r.Frame.Place(slices.Index(column.IDs, int32(id))), input.Quote(name))
		}
	}
	if known, rows, err = r.assignRows(ids, nil); err != nil {
		return nil, nil, nil, err
	}
	values = make([]float64, len(known))
	for _, row := range rows {
		values[row] = numbers[column.IDs[row]]
	}
	return values, known, rows, nil
}
