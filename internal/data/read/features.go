package read

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// feature returns a value of an array of features, or NaN where it is missing.
func (d *arrayData) feature(row, i int) float64 {
	value := d.array.Number(row*d.array.RowSize() + i)
	if math.IsInf(value, 0) {
		return math.NaN()
	}
	return value
}

// learnFeatures scales an array's columns as it would a table's.
func (d *arrayData) learnFeatures(rows []int) (model.Shape, model.Encoding, error) {
	columns := make([]model.Column, d.array.RowSize())
	learn := scaling.Learner(d.options.Scaling, len(rows), len(columns), d.options.FirstRules)
	parallel.Parts(len(columns), func(from, to int) {
		values := make([]float64, 0, len(rows))
		for i := from; i < to; i++ {
			values = values[:0]
			for _, row := range rows {
				if value := d.feature(row, i); !math.IsNaN(value) {
					values = append(values, value)
				}
			}
			columns[i].Role = model.NumberColumn
			learn(&columns[i], values)
		}
	})
	inputs, constant, clipped := 0, 0, 0
	for i := range columns {
		if columns[i].Deviation == 0 {
			columns[i], constant = model.Column{Role: model.IgnoredColumn}, constant+1
		} else if columns[i].Clip > 0 && d.options.Scaling == scaling.Robust {
			clipped++
		}
		inputs += columns[i].Inputs()
	}
	if inputs == 0 {
		return model.Shape{}, model.Encoding{}, errors.New("every feature is constant in the training rows")
	}
	if constant > 0 {
		d.notes.Add("Left out as constant in the training rows: %s.", input.Count(constant, "column"))
	}
	if clipped > 0 {
		d.notes.Add("Outliers are clipped, and kept out of the scale, in %s.", input.Count(clipped, "column"))
	}
	return model.Vector(inputs), model.Encoding{Kind: model.TableInput, Columns: columns, Missing: d.missing}, nil
}

// arrayColumns returns the model's columns that an array of features has.
func (s Schema) arrayColumns() []model.Column {
	return slices.DeleteFunc(slices.Clone(s.columns()), func(c model.Column) bool {
		return c.Role == model.LabelColumn || c.Role == model.IDColumn
	})
}

func (d *arrayData) encodeFeatures(schema Schema, rows []int) (*Split, error) {
	columns, size := schema.arrayColumns(), schema.Shape.Size()
	if schema.Encoding.Kind != model.TableInput || slices.ContainsFunc(columns, func(c model.Column) bool { return c.Role != model.NumberColumn && c.Inputs() > 0 }) {
		return nil, errors.New("this is an array of features, and the training data had images or text columns")
	}
	if len(columns) != d.array.RowSize() {
		return nil, fmt.Errorf("a row has %s, and a row of the training data had %d", input.Count(d.array.RowSize(), "value"), len(columns))
	}
	if err := checkHeld(len(rows), schema.Shape, 4); err != nil {
		return nil, err
	}
	if err := memory.Check("the array's inputs", 4*int64(len(rows))*int64(size)); err != nil {
		return nil, err
	}
	var gaps atomic.Int64
	dense := make([]float32, len(rows)*size)
	err := parallel.Each(len(rows), func(n int) error {
		inputs := dense[n*size:]
		for i := range columns {
			if columns[i].Role != model.NumberColumn {
				continue
			}
			value := d.feature(rows[n], i)
			if math.IsNaN(value) {
				gaps.Add(1)
			}
			if columns[i].Encode(value, inputs); math.IsInf(float64(inputs[0]), 0) {
				return fmt.Errorf("%s, value %d: it is too far from the training rows' values for float32", d.place(rows[n]), i+1)
			}
			inputs = inputs[columns[i].Inputs():]
		}
		return nil
	})
	d.gaps, d.standIn = d.gaps+int(gaps.Load()), scaling.StandIn(columns)
	return &Split{Dense: dense}, err
}

func (d *arrayData) note() {
	if d.gaps > 0 {
		d.notes.Add("%s stands in for %s, which the array has as NaN or inf.", d.standIn, input.Count(d.gaps, "missing number"))
	}
}
