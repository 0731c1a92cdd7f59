// Package means stands for a category by the mean label of its rows, which is target encoding.
// A row's inputs never come from its own label, and a fold's never from the labels that judge it.
package means

import (
	"math"
	"math/rand/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

const (
	// Parts is into how many the training rows are divided. Those of one part get their means from the others.
	Parts = 5
	// A mean is shrunk as if it also had priorRows of the overall mean.
	priorRows = 5
	mostWidth = 32
	clip      = 4
)

// Targets has Width numbers for each row, whose means are taken.
type Targets struct {
	Width int
	// vectors has those of each class, or where there are no classes those of each row.
	vectors []float32
	classes []int32
}

// NewTargets takes a quantity's targets, or else classes, which become one-hot. Where the width is too small for that,
// each class gets signs at random, whose means still tell the classes apart. A width of 0 is chosen.
func NewTargets(quantity []float32, classes []int32, width int) Targets {
	if quantity != nil && width <= 1 {
		return Targets{Width: 1, vectors: quantity}
	}
	n := len(sample.ClassCounts(classes))
	if width == 0 {
		if width = min(n, mostWidth); n <= 2 {
			width = 1
		}
	}
	t, random := Targets{width, make([]float32, n*width), classes}, rand.NewPCG(0, 0)
	for i := range t.vectors {
		if class, at := i/width, i%width; n > width+1 {
			t.vectors[i] = float32(random.Uint64() & 1)
		} else if (at+1)%n == class {
			t.vectors[i] = 1
		}
	}
	return t
}

// Of returns a row's targets.
func (t Targets) Of(row int) []float32 {
	if t.classes != nil {
		row = int(t.classes[row])
	}
	return t.vectors[row*t.Width:][:t.Width]
}

// Mean returns that of these rows' targets.
func (t Targets) Mean(rows []int) []float64 {
	mean := make([]float64, t.Width)
	for _, row := range rows {
		for i, y := range t.Of(row) {
			mean[i] += float64(y) / float64(len(rows))
		}
	}
	return mean
}

// Tables holds the inputs of each value: as the rows outside each part give them, and last as all rows do.
type Tables struct {
	width  int
	inputs [Parts + 1][]float32
}

// Row writes the inputs of a row that has these values and is in this part, which is −1 if its label has not been used.
func (t *Tables) Row(inputs []float32, values []int32, part int32) {
	if part < 0 {
		part = Parts
	}
	Combine(inputs, t.inputs[part], values)
}

// Combine adds up the means of some values, over the root of their number, and averages how common they are.
func Combine(inputs, table []float32, values []int32) {
	clear(inputs)
	for _, value := range values {
		for i, x := range table[int(value)*len(inputs):][:len(inputs)] {
			inputs[i] += x
		}
	}
	if n := len(values); n > 1 {
		root := float32(math.Sqrt(float64(n)))
		for i := range inputs {
			inputs[i] /= root
		}
		inputs[len(inputs)-1] /= root
	}
}

// All returns the inputs of every value for new rows.
func (t *Tables) All() []float32 { return t.inputs[Parts] }

// Learn takes the means over the rows whose part is not negative, less the overall mean. Counts are scaled to so many rows.
// Unless Finish follows, the means are in the targets' own units.
func Learn(c *sample.Values, parts []int32, targets Targets, rows int) *Tables {
	stride := targets.Width + 1
	// Each part has the sums and the count of every value, and then those of all its rows.
	size := (c.Count + 1) * stride
	sums := make([]float64, (Parts+1)*size)
	for row, part := range parts {
		if part < 0 {
			continue
		}
		for _, value := range c.Of(row) {
			add(sums[int(part)*size+int(value)*stride:], targets.Of(row))
		}
		add(sums[int(part+1)*size-stride:], targets.Of(row))
	}
	t, others := &Tables{width: targets.Width}, make([]float64, size)
	for part := range t.inputs {
		// The others are added up anew, since a difference would keep a trace of the part's own labels.
		clear(others)
		for other := range Parts {
			for i := 0; i < size && other != part; i++ {
				others[i] += sums[other*size+i]
			}
		}
		t.inputs[part] = shrink(others, stride, rows)
	}
	return t
}

func add(sums []float64, targets []float32) {
	for i, y := range targets {
		sums[i] += float64(y)
	}
	sums[len(targets)]++
}

func shrink(sums []float64, stride, rows int) []float32 {
	inputs, all := make([]float32, len(sums)-stride), sums[len(sums)-stride:]
	total := max(all[stride-1], 1)
	for at := 0; at < len(inputs); at += stride {
		count := sums[at+stride-1]
		for i := range stride - 1 {
			inputs[at+i] = float32((sums[at+i] - count*all[i]/total) / (count + priorRows))
		}
		inputs[at+stride-1] = float32(3 * math.Log1p(count*float64(rows)/total) / math.Log1p(float64(rows)))
	}
	return inputs
}

// Finish multiplies the means by a scale, clips them softly, and rounds every input so that it is short to store.
func (t *Tables) Finish(scale float64) *Tables {
	for _, inputs := range t.inputs {
		for i, input := range inputs {
			x := float64(input)
			if i%(t.width+1) < t.width {
				x *= scale / clip
				x = clip * x / math.Sqrt(1+float64(x*x)) // unfused, for the same bits on every machine
			}
			inputs[i] = float32(math.Round(1000*x) / 1000)
		}
	}
	return t
}

// Evidence says how well the means of the other parts foretell a row's targets.
type Evidence struct {
	// Z is their correlation in standard errors, and Share the part of the targets' variance that they explain.
	Z, Share float64
	// Scale would give the means a size of about 1.
	Scale float64
}

// Weigh measures the evidence of a column. Where known is not nil, it counts only what that column's means leave unexplained.
func Weigh(c, known *sample.Values, parts []int32, targets Targets) Evidence {
	width, rows := targets.Width, len(parts)
	rest, mean := Targets{Width: width, vectors: make([]float32, rows*width)}, targets.Mean(sample.All(rows))
	var variance, products, squaredProducts, squares float64
	for row := range rows {
		for i, y := range targets.Of(row) {
			rest.Of(row)[i] = y - float32(mean[i])
			variance += float64(rest.Of(row)[i] * rest.Of(row)[i])
		}
	}
	if known != nil {
		each(known, parts, Learn(known, parts, targets, rows), func(row int, means []float32) {
			for i, m := range means {
				rest.Of(row)[i] -= m
			}
		})
	}
	each(c, parts, Learn(c, parts, rest, rows), func(row int, means []float32) {
		product := 0.0
		for i, m := range means {
			product, squares = product+float64(m*rest.Of(row)[i]), squares+float64(m*m)
		}
		products, squaredProducts = products+product, squaredProducts+float64(product*product)
	})
	if squaredProducts == 0 {
		return Evidence{Scale: 1}
	}
	// Every two rows of one value meet twice.
	return Evidence{
		Z: products / math.Sqrt(2*squaredProducts), Share: products * math.Abs(products) / squares / variance,
		Scale: math.Sqrt(math.Sqrt(float64(width)) * float64(rows) / squares),
	}
}

func each(c *sample.Values, parts []int32, t *Tables, use func(row int, means []float32)) {
	inputs := make([]float32, t.width+1)
	for row, part := range parts {
		t.Row(inputs, c.Of(row), part)
		use(row, inputs[:t.width])
	}
}
