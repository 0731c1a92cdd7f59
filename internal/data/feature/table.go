package feature

import (
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// denseBytes is the size up to which a table's zeros don't matter.
var denseBytes = 64 << 20

// table is the transformer of a table of features. Each column that gives inputs has a step.
type table struct {
	*role.Roles
	// steps is nil until the first rows are transformed, and size counts their inputs.
	steps []placedStep
	size  int
	// isSparse is nil until it is decided, once for all the table's rows.
	isSparse *bool
	lock     sync.Mutex
	// teacher is nil unless steps have learnt from this frame's labels, and tables then has the target means out of fold.
	teacher *teacher
	tables  map[*model.Means]*means.Tables
	// encoders are those that fit has chosen. encoded has what they have made of the frame's present rows.
	encoders []*model.Encoder
	encoded  map[*frame.Column][]encodedText
	cut      map[*frame.Column]cutTexts
	pictures *encodedPictures
	isFitted bool
	// keyed lists the columns that the pipeline's keys were made of.
	keyed []int
}

// placedStep is a step with the place of its inputs, and what it has found odd.
type placedStep struct {
	step
	column   *model.Column
	source   *frame.Column
	offset   int
	oddities [oddityKinds]oddity
}

func (t *table) makeSteps() {
	if t.steps != nil {
		return
	}
	for i := range t.Columns {
		for _, part := range partsOf(&t.Columns[i]) {
			t.steps = append(t.steps, placedStep{step: t.stepOf(i, part), column: part, source: t.Sources[i], offset: t.size})
			t.size += part.OwnInputs()
		}
	}
}

// nonZeros estimates how many of a row's inputs are not zero.
func (t *table) nonZeros() (n int) {
	for _, s := range t.steps {
		n += s.nonZeros()
	}
	return n
}

// sparse reports whether the samples leave out their zeros: words alone always, and other inputs where that saves much memory.
func (t *table) sparse() bool {
	const fewNonZeros = 4
	if t.makeSteps(); t.isSparse == nil {
		onlyWords := !slices.ContainsFunc(t.steps, func(s placedStep) bool { return s.column.Role != model.TextColumn })
		isLarge := 4*float64(t.size)*float64(t.Frame.Len()) > float64(denseBytes)
		t.isSparse = new(onlyWords || isLarge && fewNonZeros*t.nonZeros() <= t.size)
	}
	return *t.isSparse
}

func (t *table) rowBytes(schema *spec.Schema) int {
	if t.sparse() {
		return 8 * t.nonZeros()
	}
	return 4 * schema.Shape.Size()
}

func (t *table) transform(schema *spec.Schema, rows []int) (s *sample.Samples, err error) {
	t.makeSteps()
	s = new(sample.Samples)
	if s.Keys, err = t.runEncoders(schema.Encoding.Encoders, rows); err != nil {
		return nil, err
	}
	if s.Codes = t.codes(rows); t.sparse() {
		s.Sparse, err = t.sparseInputs(rows)
	} else if err = checkHeld(len(rows), schema.Shape, 4); err == nil {
		s.Dense, err = t.denseInputs(rows)
	}
	return s, err
}

// runRows is how many rows a core takes at a time. It goes down each column of them, as the cells lie in memory.
func (t *table) runRows() int {
	const runCells, fewestRows, mostRows = 1 << 14, 8, 1 << 10
	return min(max(runCells/max(len(t.steps), 1), fewestRows), mostRows)
}

// fill has every step write its inputs of some rows.
func (t *table) fill(out *block, rows []int) error {
	for i := range t.steps {
		s := &t.steps[i]
		out.offset, out.odd = s.offset, [oddityKinds]input.RowCount{}
		if err := s.transform(rows, out); err != nil {
			return err
		}
		if out.odd != [oddityKinds]input.RowCount{} {
			t.lock.Lock()
			for kind, found := range out.odd {
				s.oddities[kind].merge(found, t.Frame, s.source)
			}
			t.lock.Unlock()
		}
	}
	return nil
}

func (t *table) denseInputs(rows []int) ([]float32, error) {
	values, size := make([]float32, len(rows)*t.size), t.runRows()
	runs := slices.Collect(slices.Chunk(rows, size))
	return values, parallel.Each(len(runs), func(i int) error {
		return t.fill(&block{width: t.size, dense: values[i*size*t.size:]}, runs[i])
	})
}

func (t *table) sparseInputs(rows []int) (*sample.Sparse, error) {
	// The runs and their copy are held together.
	if err := memory.Check("the table's inputs", int64(len(rows))*int64(8+16*t.nonZeros())); err != nil {
		return nil, err
	}
	size := t.runRows()
	runs := slices.Collect(slices.Chunk(rows, size))
	parts, blocks := make([]*sample.Sparse, len(runs)), sync.Pool{New: func() any { return new(block) }}
	err := parallel.Each(len(runs), func(i int) error {
		out, _ := blocks.Get().(*block)
		defer blocks.Put(out)
		err := t.fill(out, runs[i])
		parts[i] = out.takeRows(len(runs[i]))
		return err
	})
	if err != nil {
		return nil, err
	}
	return sample.GatherSparse(func(n int) ([]int32, []float32) { return parts[n/size].Row(n % size) }, sample.All(len(rows))), nil
}

// block takes the inputs of a run of rows, one column after another.
type block struct {
	// dense has width inputs for each row. Where it is nil, entries takes those that are not zero.
	dense   []float32
	width   int
	entries []entry
	// offset is the place of the present column's first input, and odd counts its odd cells by their kind.
	offset int
	odd    [oddityKinds]input.RowCount
}

type entry struct {
	row, index int32
	value      float32
}

// set writes the column's inputs for row n of the run, from this slot on. A row's slots must ascend.
func (b *block) set(n, slot int, values ...float32) {
	if b.dense != nil {
		copy(b.dense[n*b.width+b.offset+slot:], values)
		return
	}
	for i, value := range values {
		if value != 0 {
			b.entries = append(b.entries, entry{int32(n), int32(b.offset + slot + i), value})
		}
	}
}

// takeRows sorts the entries by their rows, and forgets them.
func (b *block) takeRows(rows int) *sample.Sparse {
	s := &sample.Sparse{RowStart: make([]int64, rows+1), Columns: make([]int32, len(b.entries)), Values: make([]float32, len(b.entries))}
	for _, e := range b.entries {
		s.RowStart[e.row+1]++
	}
	for n := range rows {
		s.RowStart[n+1] += s.RowStart[n]
	}
	next := slices.Clone(s.RowStart)
	for _, e := range b.entries {
		s.Columns[next[e.row]], s.Values[next[e.row]] = e.index, e.value
		next[e.row]++
	}
	b.entries = b.entries[:0]
	return s
}
