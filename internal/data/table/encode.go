package table

import (
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// Encoder turns rows that have passed Screen into the network's inputs. Pixels come unscaled.
type Encoder struct {
	table   *Table
	columns []columnEncoder
	// size is the number of inputs, and fixed the most that are not zero, words aside.
	size, fixed int
	// runRows is how many rows a core encodes at a time.
	runRows int
	lock    sync.Mutex
}

// columnEncoder writes one column's inputs.
type columnEncoder struct {
	*model.Column
	source         *Column
	offset, inputs int
	// slots is a shortcut past index, for cells that are spelled as the model has them.
	slots      map[string]int
	index      label.Index
	vocabulary *words.Vocabulary
	oddities   [oddityKinds]oddity
}

// Encoder returns the encoder of a plan whose columns have been learnt or matched.
func (p *Plan) Encoder() *Encoder {
	e := &Encoder{table: p.table}
	for i := range p.Columns {
		c := columnEncoder{Column: &p.Columns[i], source: p.sources[i], offset: e.size, inputs: p.Columns[i].Inputs()}
		switch {
		case c.inputs == 0:
			continue
		case c.Role == model.CategoryColumn:
			c.index, c.slots = label.NewIndex(c.Categories), make(map[string]int, len(c.Categories))
			if c.Boolean {
				c.index = c.index.WithTruths()
			}
			for slot, name := range c.Categories {
				c.slots[name] = slot
			}
			e.fixed++
		case c.Role == model.TextColumn:
			c.vocabulary = words.NewVocabulary(c.Words, c.IDF)
		default:
			e.fixed += c.inputs
		}
		e.columns, e.size = append(e.columns, c), e.size+c.inputs
	}
	const runCells, fewestRows, mostRows = 1 << 15, 8, 1 << 10
	e.runRows = min(max(runCells/max(len(e.columns), 1), fewestRows), mostRows)
	return e
}

// NonZeros estimates how many of a row's inputs are not zero.
func (e *Encoder) NonZeros() int {
	const bytesPerWord = 5
	n := e.fixed
	for _, c := range e.columns {
		if c.vocabulary != nil {
			n += min(len(c.Words), 1+c.source.bytes/bytesPerWord/e.table.Len())
		}
	}
	return n
}

// eachRun has the cores take runs of rows, and adds up what they found odd.
func (e *Encoder) eachRun(rows []int, work func(w *worker, from, to int) error) error {
	workers := sync.Pool{New: func() any { return &worker{Encoder: e} }}
	return parallel.Each(e.runs(rows), func(run int) error {
		w, _ := workers.Get().(*worker)
		defer workers.Put(w)
		err := work(w, run*e.runRows, min((run+1)*e.runRows, len(rows)))
		e.lock.Lock()
		defer e.lock.Unlock()
		for i, found := range w.found {
			for kind, t := range found {
				e.columns[i].oddities[kind].merge(t, e.columns[i].source)
			}
		}
		clear(w.found)
		return err
	})
}

func (e *Encoder) runs(rows []int) int { return (len(rows) + e.runRows - 1) / e.runRows }

// Dense returns the inputs of these rows, one row after another.
func (e *Encoder) Dense(rows []int) ([]float32, error) {
	if err := memory.Check("the table's inputs", 4*int64(len(rows))*int64(e.size)); err != nil {
		return nil, err
	}
	values := make([]float32, len(rows)*e.size)
	return values, e.eachRun(rows, func(w *worker, from, to int) error {
		err := w.parse(rows[from:to])
		for i := from; i < to && err == nil; i++ {
			err = w.dense(i-from, values[i*e.size:(i+1)*e.size])
		}
		return err
	})
}

// Sparse returns the same inputs as Dense, without the zeros. Each run of rows is written where
// it is sure to have room, and then moved up to the one before.
func (e *Encoder) Sparse(rows []int) (*subset.Sparse, error) {
	room := make([]int64, e.runs(rows)+1)
	_ = e.eachRun(rows, func(w *worker, from, to int) error { // nothing fails
		room[from/e.runRows+1] = w.mostEntries(rows[from:to])
		return nil
	})
	for run := range room[1:] {
		room[run+1] += room[run]
	}
	total := room[len(room)-1]
	if err := memory.Check("the table's inputs", 8*(total+int64(len(rows)))); err != nil {
		return nil, err
	}
	s := &subset.Sparse{RowStart: make([]int64, len(rows)+1), Columns: make([]int32, total), Values: make([]float32, total)}
	err := e.eachRun(rows, func(w *worker, from, to int) error {
		start := room[from/e.runRows]
		w.indices, w.values = s.Columns[start:start], s.Values[start:start]
		err := w.parse(rows[from:to])
		for i := from; i < to && err == nil; i++ {
			err = w.sparse(i - from)
			s.RowStart[i+1] = int64(len(w.indices))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var used int64
	for run, start := range room[:len(room)-1] {
		ends := s.RowStart[1+run*e.runRows : 1+min((run+1)*e.runRows, len(rows))]
		length := ends[len(ends)-1]
		copy(s.Columns[used:], s.Columns[start:start+length])
		copy(s.Values[used:], s.Values[start:start+length])
		for i := range ends {
			ends[i] += used
		}
		used += length
	}
	s.Columns, s.Values = s.Columns[:used], s.Values[:used]
	return s, nil
}
