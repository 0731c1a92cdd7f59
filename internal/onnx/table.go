package onnx

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// column is a table's column that the network reads.
type column struct {
	model.Column
	// offset is the place of its first feature among the network's inputs.
	offset int
}

// block is a matrix of features, and the place of each among the network's inputs.
type block struct {
	name   string
	places []int
}

func (c column) places() []int { return span(c.offset, c.OwnInputs()) }

// numberColumns gathers vectors of numbers, which are then encoded as one matrix.
type numberColumns struct {
	vectors []string
	columns []column
}

func (n *numberColumns) add(vector string, c column) {
	n.vectors, n.columns = append(n.vectors, vector), append(n.columns, c)
}

// tableGraph adds a table's columns to a graph.
type tableGraph struct {
	*graph
	columns []model.Column
	missing []string
	// names has the name of each column's input. Dates and words have their inputs by column too.
	names      []string
	times      map[int]moments
	wordInputs map[int]string
	// given are numbers of the table, which may be codes for a missing one, and derived are computed.
	given, derived numberColumns
	blocks         []block
	preparations   map[string]preparation
}

// table gives each column that the network reads an input of its own, or takes an array's as one matrix.
func (g *graph) table(e model.Encoding, features int) (value, error) {
	schema := spec.Schema{Shape: model.Vector(features), Encoding: e}
	t := tableGraph{graph: g, columns: schema.Columns(), missing: e.Missing, times: map[int]moments{},
		wordInputs: map[int]string{}, preparations: map[string]preparation{}}
	t.names = inputNames(t.columns, e.Quantity != nil)
	// A table that was trained on has a label column.
	var array string
	if !slices.ContainsFunc(t.columns, func(c model.Column) bool {
		return c.Name != "" || c.Role != model.NumberColumn && c.Role != model.IgnoredColumn
	}) {
		array = g.input(Port{inputName, Float64, []int{len(t.columns)}, "the array's rows, with NaN for a missing number"})
	}
	var arrayPlaces []int
	offset := 0
	for i, c := range t.columns {
		if c.Inputs() == 0 {
			continue
		}
		if err := t.addColumn(i, offset, array); err != nil {
			return value{}, fmt.Errorf("column %q: %w", t.names[i], err)
		}
		arrayPlaces, offset = append(arrayPlaces, i), offset+c.Inputs()
	}
	if array != "" {
		t.given.vectors = []string{g.pick(array, len(t.columns), arrayPlaces)}
	}
	if len(t.given.columns) > 0 {
		t.blocks = append(g.numbers(g.join(t.given.vectors), t.given.columns, e.Missing), t.blocks...)
	}
	if len(t.derived.columns) > 0 {
		t.blocks = append(t.blocks, g.numbers(g.join(t.derived.vectors), t.derived.columns, nil)...)
	}
	preparations, err := json.Marshal(t.preparations)
	if array == "" {
		g.metadata["inputs"] = string(preparations)
	}
	return value{g.arrange(t.blocks, features), true}, err
}

// addColumn adds column i, whose features start at offset. Array is the matrix that holds it, or is empty.
func (t *tableGraph) addColumn(i, offset int, array string) (err error) {
	c := t.columns[i]
	var cell string
	switch {
	case array != "" && len(c.Derived) > 0:
		cell = t.pick(array, len(t.columns), []int{i})
	case array != "":
	case c.Role == model.NumberColumn:
		cell = t.prepared(t.names[i], i, asNumber, "a plain number, or NaN where it is missing")
	case c.Role == model.TimeColumn:
		t.times[i] = t.moments(i)
	case len(c.Categories) > 0, slices.ContainsFunc(c.Derived, func(d model.Column) bool { return d.Role == model.MeansColumn }):
		cell = t.input(Port{t.names[i], Text, []int{1}, "a category; an empty or unseen one is missing"})
	}
	for _, part := range append([]model.Column{c}, c.Derived...) {
		if part.OwnInputs() > 0 && err == nil {
			err = t.addPart(i, column{part, offset}, cell)
		}
		offset += part.OwnInputs()
	}
	return err
}

// addPart adds column i itself or one that is derived from it, given the input that has its cell.
func (t *tableGraph) addPart(i int, c column, cell string) error {
	switch {
	case t.columns[i].Role == model.TimeColumn:
		t.time(i, c)
	case c.Role == model.NumberColumn:
		t.given.add(cell, c)
	case c.Role == model.CategoryColumn:
		slot, err := t.slot(i, cell, c.Column)
		t.blocks = append(t.blocks, t.oneHot(slot, c))
		return err
	case c.Role == model.MeansColumn:
		slot, err := t.slot(i, cell, model.Column{Categories: c.Means.Values})
		t.blocks = append(t.blocks, t.means(slot, c))
		return err
	case c.Role == model.PictureColumn:
		picture, err := t.pictureColumn(t.names[i], c)
		t.blocks = append(t.blocks, picture)
		return err
	case c.Embedding != nil:
		text, err := t.encodedText(t.names[i], t.freeName(t.names[i]+"_mask"), c)
		t.blocks = append(t.blocks, text)
		return err
	case c.Role == model.TextColumn && c.Terms == "":
		t.blocks = append(t.blocks, t.words(t.wordsOf(i), c))
	case c.Role == model.WordMeansColumn:
		t.blocks = append(t.blocks, t.wordMeans(t.wordsOf(i), c))
	case c.Role == model.TextColumn:
		return errors.New("it is free text, which ONNX can't split into terms as training did; train with an encoder, or --ignore it")
	default:
		return fmt.Errorf("it has the role %s, which the export lacks", c.Role)
	}
	return nil
}

func (t *tableGraph) slot(i int, cell string, c model.Column) (string, error) {
	if t.columns[i].Role == model.NumberColumn {
		return t.slotOfNumber(cell, c.Categories)
	}
	return t.slotOfText(cell, c, t.missing)
}

// wordsOf returns the input that has the words of column i.
func (t *tableGraph) wordsOf(i int) string {
	if t.wordInputs[i] == "" {
		t.wordInputs[i] = t.prepared(t.freeName(t.names[i]+"_words"), i, asWords, "the cell's words")
	}
	return t.wordInputs[i]
}

// freeName puts underscores after the name of a further input, until no column has it.
func (t *tableGraph) freeName(name string) string {
	for slices.Contains(t.names, name) {
		name += "_"
	}
	t.names = append(t.names, name)
	return name
}

// inputNames numbers nameless columns from 1, as flags do. A name that is taken gets underscores after it.
func inputNames(columns []model.Column, quantity bool) []string {
	names, taken := make([]string, len(columns)), map[string]bool{outputName: true, quantityName: true}
	for _, c := range columns {
		taken[c.Name] = true
	}
	for i, c := range columns {
		if names[i] = c.Name; c.Name == "" {
			names[i] = "column_" + strconv.Itoa(i+1)
		} else if c.Name != outputName && (c.Name != quantityName || !quantity) {
			continue
		}
		for taken[names[i]] {
			names[i] += "_"
		}
		taken[names[i]] = true
	}
	return names
}

// arrange puts the blocks' features in the network's order.
func (g *graph) arrange(blocks []block, features int) string {
	var matrices []string
	order, next := make([]int, features), 0
	for _, b := range blocks {
		matrices = append(matrices, b.name)
		for _, place := range b.places {
			order[place] = next
			next++
		}
	}
	return g.pick(g.join(matrices), features, order)
}
