package read

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
	"github.com/trish-gpu/trish-gpu/model"
)

// tableData is a table of features or of pixels, or a part of one.
type tableData struct {
	table   *table.Table
	plan    *table.Plan
	encoder *table.Encoder
	column  *label.Column
	missing []string
	scaling string
	// inParts says that the rows are handed over part by part.
	inParts bool
	// rows counts those of this table and of any other that must take the same form, dense or sparse.
	rows int
	// pixels holds the numbers of a table of pixels, and is otherwise nil.
	pixels *pixelGrid
}

func (d *tableData) readPixels(shape model.Shape, notes *input.Notes) error {
	size := 0
	for _, column := range d.plan.Columns {
		size += column.Inputs()
	}
	shape, err := fitShape(shape, size)
	if err != nil {
		return fmt.Errorf("%s: %w", d.table.Place(0), err)
	}
	rows := d.column.Readable()
	if err := checkHeld(len(rows), shape, 4); err != nil {
		return err
	}
	values, err := d.plan.Encoder().Dense(rows)
	starts := make([]int, d.table.Len())
	for i, row := range rows {
		starts[row] = i * size
	}
	d.pixels = &pixelGrid{shape: shape, notes: notes, at: func(row, i int) float32 { return values[starts[row]+i] }}
	return err
}

func (d *tableData) grid() *pixelGrid { return d.pixels }

func (d *tableData) labels() *label.Column { return d.column }

func (d *tableData) place(row int) string { return d.table.Place(row) }

func (d *tableData) name(row int) string { return d.plan.Name(row) }

func (d *tableData) learn(rows []int) (model.Shape, model.Encoding, error) {
	if d.pixels != nil {
		encoding := d.pixels.learn(rows, d.scaling)
		encoding.Columns = d.plan.Columns
		return d.pixels.shape, encoding, nil
	}
	inputs, err := d.plan.Learn(rows, d.scaling)
	return model.Vector(inputs), model.Encoding{Kind: model.TableInput, Columns: d.plan.Columns, Missing: d.missing}, err
}

func (d *tableData) encode(schema Schema, rows []int) (*Split, error) {
	if d.pixels != nil {
		return d.pixels.encode(schema, rows)
	}
	if d.isSparse(schema) {
		sparse, err := d.encoder.Sparse(rows)
		return &Split{Sparse: sparse, OfTable: true}, err
	}
	if err := checkHeld(len(rows), schema.Shape, 4); err != nil {
		return nil, err
	}
	values, err := d.encoder.Dense(rows)
	return &Split{Dense: values}, err
}

func (d *tableData) note() {
	if d.encoder != nil {
		d.encoder.Note()
	}
}
