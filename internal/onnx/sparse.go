package onnx

import (
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

// sparse takes a LIBSVM file's rows as a dense matrix.
func (g *graph) sparse(e model.Encoding, features int) value {
	first := 1
	if e.ZeroBased {
		first = 0
	}
	x := g.input(Port{inputName, Float32, []int{features}, fmt.Sprintf("the features %d to %d, with 0 for an absent one", first, first+features-1)})
	present := g.op("Less", g.op("Abs", x), g.float(float32(math.Inf(1))))
	if s := e.SparseScaling; s != nil && len(s.Sentinels) > 0 {
		sentinels := slices.Repeat([]float32{float32(math.Inf(1))}, features)
		for index, sentinel := range s.Sentinels {
			sentinels[int(index)-first] = sentinel
		}
		present = g.op("And", present, g.op("Not", g.op("Equal", x, g.floats(sentinels))))
	}
	if e.SparseScaling != nil {
		x = g.scaleSparse(x, e.SparseScaling, first, features)
	}
	return value{g.op("Where", present, x, g.float(0)), true}
}

// scaleSparse is model.SparseScaling.Encode. The values and the centres are float32, so that loses nothing here.
func (g *graph) scaleSparse(x string, s *model.SparseScaling, first, features int) string {
	forEach := func(listed []float32, otherwise float32) string {
		if len(listed) == 0 {
			return g.float(otherwise)
		}
		all := slices.Repeat([]float32{otherwise}, features)
		for i, index := range s.Indices {
			all[int(index)-first] = listed[i]
		}
		return g.floats(all)
	}
	if len(s.Knees) > 0 {
		knees := forEach(s.Knees, 0)
		x = g.op("Where", g.op("Greater", knees, g.float(0)), g.op("Asinh", g.op("Div", x, knees)), x)
	}
	if len(s.Centres) > 0 {
		x = g.op("Sub", x, forEach(s.Centres, 0))
	}
	return g.op("Clip", g.op("Div", x, forEach(s.Scales, s.Scale)), g.float(-s.Clip), g.float(s.Clip))
}
