package read

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

// denseBytes is the size up to which a table's zeros don't matter.
var denseBytes = 64 << 20

// isSparse decides the form of a table's inputs, the same for each of its splits. It makes the encoder, if need be.
func (d *tableData) isSparse(schema Schema) bool {
	const fewNonZeros = 4
	if d.encoder == nil {
		d.encoder = d.plan.Encoder()
	}
	size := schema.Shape.Size()
	if !slices.ContainsFunc(d.plan.Columns, func(c model.Column) bool { return c.Inputs() > 0 && c.Role != model.TextColumn }) {
		return true
	}
	allowed := d.scaling != "" || d.inParts
	return allowed && 4*float64(size)*float64(d.rows) > float64(denseBytes) && fewNonZeros*d.encoder.NonZeros() <= size
}

// joinForm makes a test table and its training data take the same form.
func (d *tableData) joinForm(training rawData) {
	other, ok := training.(*tableData)
	if !ok {
		d.scaling = "" // an array is dense
		return
	}
	d.rows += other.rows
	other.rows = d.rows
}

func (d *tableData) rowBytes(schema Schema) int {
	if d.pixels == nil && d.isSparse(schema) {
		return 8 * d.encoder.NonZeros()
	}
	return 4 * schema.Shape.Size()
}
