package feature

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// A column of more values than manyValues gets target means, if they foretell the label by leastZ standard errors.
	// Only its commonest values, that many, then have an input each.
	manyValues, leastZ = 48, 3
	// Whole numbers are codes if their means add leastCodeZ standard errors, and leastShare of the variance, to those of their quantiles.
	leastCodeZ, leastShare, quantiles = 4, 0.004, 32
)

// fitCodes finds the whole numbers that are codes. It gives target means to them, to the categories of many values, and to words beside other columns.
func (t *table) fitCodes(surveys []survey) {
	// The search among numbers reads about so many values.
	const budget, fewestRows = 1 << 25, 2000
	h, besideOthers := t.teacher, t.hasFeatures(surveys)
	thin := h.thinned(max(fewestRows, budget/len(t.Columns)/h.targetsOf(0).Width))
	t.tables = make(map[*model.Means]*means.Tables)
	parallel.For(len(t.Columns), func(i int) {
		column, source, s := &t.Columns[i], t.Sources[i], surveys[i]
		switch {
		case column.Role == model.NumberColumn && isCode(column, source, thin):
			oneHot := model.Column{Role: model.CategoryColumn}
			oneHot.Categories, s = categories(source, h.rows, false, manyValues)
			if oneHot.Categories = slices.DeleteFunc(oneHot.Categories, isNoCode); len(oneHot.Categories) > 0 {
				column.Derived = []model.Column{oneHot}
			}
		case column.Role == model.TextColumn && besideOthers && column.Inputs() > 0:
			t.addMeans(i, model.WordMeansColumn, nil)
		case column.Role != model.CategoryColumn:
			return
		}
		if s.values <= manyValues && column.Inputs() > 0 || column.Embedding != nil {
			return
		}
		var known *sample.Values
		if s.values < s.filled {
			known = t.addMeans(i, model.MeansColumn, nil)
		}
		if column.Role != model.CategoryColumn || t.IsDeclared(source) || source.ListLength() > 0 {
			return
		}
		if source.Share(func(cell []byte) bool { return bytes.ContainsRune(cell, ' ') }) > 0.5 {
			t.addMeans(i, model.WordMeansColumn, known)
		}
		if known != nil && len(column.Categories) > 0 {
			column.Categories, _ = categories(source, h.rows, false, manyValues)
		}
	})
}

// isNoCode recognises the cells of a column of whole numbers that are not one.
func isNoCode(name string) bool {
	_, err := strconv.ParseInt(name, 10, 64)
	return err != nil
}

// isCode says that a column's whole numbers each tell more about the label than their size does.
func isCode(column *model.Column, source *frame.Column, h *teacher) bool {
	// Where there are fewer values, the ramps tell them apart.
	const fewestValues = 18
	if column.Deviation == 0 || column.Written != "" || source.HasFractions() || source.Largest() >= 1<<53 {
		return false
	}
	numbers, ids := make([]float64, len(h.rows)), make(map[float64]int32)
	var values, sizes sample.Values
	for n, row := range h.rows {
		if numbers[n], _ = source.Number(row); math.IsNaN(numbers[n]) {
			values.Add()
			continue
		}
		if _, known := ids[numbers[n]]; !known {
			ids[numbers[n]] = int32(len(ids))
		}
		values.Add(ids[numbers[n]])
	}
	if len(ids) < fewestValues || 10*len(ids) > 9*len(h.rows) {
		return false
	}
	for _, quantile := range split.Quantiles(numbers, min(quantiles, max(len(column.Knots), len(ids)/2))) {
		sizes.Add(quantile)
	}
	evidence := means.Weigh(&values, &sizes, h.parts, h.targetsOf(0))
	return evidence.Z > leastCodeZ && evidence.Share > leastShare
}
