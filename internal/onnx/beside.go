package onnx

import (
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/resize"
	"github.com/trish-gpu/trish-gpu/model"
)

// withBeside averages logits with those of a network on the thumbnails of an encoder's pictures.
func (g *graph) withBeside(logits string, beside *model.File) (string, error) {
	shape, x := beside.Net.Spec.Input, g.pictures
	toBytes := func(x string) string {
		return g.op("Clip", g.op("Floor", g.op("Add", x, g.float(0.5))), g.float(0), g.float(255))
	}
	for _, size := range []int{shape.Width, shape.Height} {
		x = g.permute(toBytes(g.op("MatMul", x, g.tensor("", resize.Matrix(encoder.Side, size), encoder.Side, size))), 0, 1, 3, 2)
	}
	if shape.Channels == 1 {
		const one = 1 << 16
		luma := g.tensor("", []float32{19595.0 / one, 38470.0 / one, 7471.0 / one}, 3, 1, 1) // BT.601
		x = toBytes(g.op("ReduceSum", g.op("Mul", x, luma), g.ints(1)))
	}
	others, err := g.logits(beside, value{name: g.op("Div", x, g.float(255))}, "beside.")
	return g.op("Mean", logits, others), err
}
