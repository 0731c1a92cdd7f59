package feature

import (
	"cmp"
	"fmt"

	"github.com/trish-gpu/trish-gpu/model"
)

// Inputs is the run of a network's inputs that comes from one column, or from the picture.
type Inputs struct {
	Name string
	model.Span
	// Column is nil for the picture, and for a feature of a LIBSVM file. Index is its place among the encoding's columns.
	Column *model.Column
	Index  int
	// Embedding is nil unless the run has an encoder's vector, which starts at VectorOffset.
	Embedding    *model.Embedding
	VectorOffset int
}

// InputsOf lists the runs in order. A sparse file, whose features may be millions, has none; see [SparseInput].
func InputsOf(e model.Encoding, shape model.Shape) (runs []Inputs) {
	if e.Kind == model.SparseInput || e.Kind == model.ImageInput && e.Pictures == nil {
		return nil
	}
	columns, offset := e.Columns, 0
	for len(e.Columns) == 0 && e.Pictures == nil && len(columns) < shape.Size() {
		columns = append(columns, model.Column{Role: model.NumberColumn})
	}
	for i := range columns {
		if c := &columns[i]; c.Inputs() > 0 {
			name := cmp.Or(c.Name, fmt.Sprint("column ", i+1))
			runs = append(runs, Inputs{name, model.Span{Offset: offset, Len: c.Inputs()}, c, i, c.Embedding, offset + len(c.Words)})
			offset += c.Inputs()
		}
	}
	if e.Pictures != nil {
		runs = append(runs, Inputs{Name: "picture", Span: model.Span{Offset: offset, Len: e.Pictures.Inputs()}, Embedding: e.Pictures, VectorOffset: offset})
	}
	return runs
}

// SparseInput returns one feature of a sparse file, under its number there.
func SparseInput(e model.Encoding, input int) Inputs {
	return Inputs{Name: fmt.Sprint("feature ", input+firstIndex(e)), Span: model.Span{Offset: input, Len: 1}}
}
