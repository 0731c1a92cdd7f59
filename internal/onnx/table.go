package onnx

import (
	"fmt"
	"slices"
	"strconv"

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

// table gives each column that the network reads an input of its own, or takes an array's as one matrix.
func (g *graph) table(e model.Encoding, features int) (value, error) {
	columns := e.Columns
	if len(columns) == 0 {
		columns = slices.Repeat([]model.Column{{Role: model.NumberColumn, Deviation: 1}}, features)
	}
	// A table that was trained on has a label column.
	isArray := !slices.ContainsFunc(columns, func(c model.Column) bool {
		return c.Name != "" || c.Role != model.NumberColumn && c.Role != model.IgnoredColumn
	})
	var (
		numbers      []column
		numberInputs []string
		numberPlaces []int
		blocks       []block
	)
	names, offset := inputNames(columns, e.Quantity != nil), 0
	for i, c := range columns {
		switch {
		case c.Inputs() == 0:
		case c.Role == model.NumberColumn:
			numbers, numberPlaces = append(numbers, column{c, offset}), append(numberPlaces, i)
			if !isArray {
				numberInputs = append(numberInputs, g.input(Port{names[i], Float64, []int{1}, "a number, or NaN where it is missing"}))
			}
		case c.Role == model.CategoryColumn:
			oneHot, err := g.category(names[i], column{c, offset}, e.Missing)
			if err != nil {
				return value{}, fmt.Errorf("column %q: %w", names[i], err)
			}
			blocks = append(blocks, oneHot)
		case c.Role == model.PictureColumn:
			picture, err := g.pictureColumn(names[i], column{c, offset})
			if err != nil {
				return value{}, fmt.Errorf("column %q: %w", names[i], err)
			}
			blocks = append(blocks, picture)
		case c.Embedding != nil:
			text, err := g.encodedText(names[i], unused(names[i]+"_mask", columns), column{c, offset})
			if err != nil {
				return value{}, fmt.Errorf("column %q: %w", names[i], err)
			}
			blocks = append(blocks, text)
		case c.Role == model.TextColumn:
			return value{}, fmt.Errorf("column %q is free text, which ONNX can't split into words as training did; train with an encoder, or --ignore it", names[i])
		default:
			return value{}, fmt.Errorf("column %q has the role %s, which the export lacks", names[i], c.Role)
		}
		offset += c.Inputs()
	}
	if isArray {
		matrix := g.input(Port{inputName, Float64, []int{len(columns)}, "the array's rows, with NaN for a missing number"})
		numberInputs = []string{g.pick(matrix, len(columns), numberPlaces)}
	}
	if len(numbers) > 0 {
		blocks = append(g.numbers(g.join(numberInputs), numbers, e.Missing), blocks...)
	}
	return value{g.arrange(blocks, features), true}, nil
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
