package score

import (
	"errors"
	"runtime"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// A call with this many input values and samples, or more, is worth an engine on all cores.
	bulkValues  = 1 << 17
	bulkSamples = 8
	bulkBatch   = 128
	// Smaller calls share a few one-thread engines, since opening one copies the weights.
	sharedEngines = 8
	sharedBatch   = 16
)

// pool runs a model on the CPU engine for any number of goroutines.
type pool struct {
	file *model.File
	// turns has a token for each shared engine that may be in use, and idle holds those that are open.
	turns chan struct{}
	idle  chan *worker
	// bulk keeps one engine on all cores, so that a file that comes in parts opens only one.
	bulk chan *worker
}

// worker is an engine on a split that is filled anew for each call.
type worker struct {
	engine.Scorer
	inputs *sample.Samples
	batch  int
	sparse bool
}

func newPool(file *model.File) *pool {
	n := min(runtime.GOMAXPROCS(0), sharedEngines)
	s := &pool{
		file:  file,
		turns: make(chan struct{}, n), idle: make(chan *worker, n), bulk: make(chan *worker, 1),
	}
	for _, open := range []chan *worker{s.idle, s.bulk} {
		runtime.AddCleanup(s, func(open chan *worker) {
			for len(open) > 0 {
				_ = (<-open).Close()
			}
		}, open)
	}
	return s
}

func (s *pool) open(split *sample.Samples, batch, threads int) (*worker, error) {
	e, err := cpu.New(engine.Config{Net: s.file.Net, Splits: []*sample.Samples{split}, BatchSize: batch}, cpu.Options{Threads: threads})
	if err != nil {
		return nil, err
	}
	if err := e.SetWeights(s.file.Member(0)); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return &worker{e, split, batch, split.Sparse != nil}, nil
}

// outputs spares a single network the copying of its weights, which its worker holds.
func (s *pool) outputs(w *worker, samples []int32) ([]float32, error) {
	if s.file.Networks() == 1 {
		return w.Scores(0, samples)
	}
	return meanOutputs(w, s.file, 0, samples)
}

func (s *pool) run(split *sample.Samples, samples []int32) ([]float32, error) {
	few := split.Len()*split.Shape.Size() < bulkValues || split.Len() < bulkSamples && split.Sparse == nil
	// The engine takes sparse samples only into a dense layer.
	if few || split.Sparse != nil && s.file.Net.Layers[0].Kind != model.Dense {
		return s.scoreShared(split, samples)
	}
	w, err := s.bulkWorker(split, min(len(samples), batchSize(split.Shape)))
	if err != nil {
		return nil, err
	}
	scores, err := s.outputs(w, samples)
	// An engine that waits must not keep the caller's data alive.
	*w.inputs = sample.Samples{}
	select {
	case s.bulk <- w:
	default:
		err = errors.Join(err, w.Close())
	}
	return scores, err
}

func (s *pool) bulkWorker(split *sample.Samples, batch int) (*worker, error) {
	select {
	case w := <-s.bulk:
		if w.batch >= batch && w.sparse == (split.Sparse != nil) {
			*w.inputs = *split
			return w, nil
		}
		_ = w.Close()
	default:
	}
	return s.open(new(*split), batch, 0)
}

// batchSize takes fewer large images at once, since an engine's memory grows with its batch, but some for each core.
func batchSize(shape model.Shape) int {
	const mostPixels = 1 << 20
	threads := runtime.GOMAXPROCS(0)
	return min(bulkBatch, max(mostPixels/(shape.Height*shape.Width)/threads, 2)*threads)
}

func (s *pool) scoreShared(split *sample.Samples, samples []int32) ([]float32, error) {
	s.turns <- struct{}{}
	defer func() { <-s.turns }()
	w, err := s.worker()
	if err != nil {
		return nil, err
	}
	defer func() { s.idle <- w }()

	size, scores := split.Shape.Size(), make([]float32, 0, len(samples)*s.file.Net.Outputs())
	for batch := range slices.Chunk(samples, w.batch) {
		for i, row := range batch {
			split.Sample(int(row), w.inputs.Dense[i*size:][:size])
		}
		part, err := s.outputs(w, engine.First(len(batch)))
		if err != nil {
			return nil, err
		}
		scores = append(scores, part...)
	}
	return scores, nil
}

func (s *pool) worker() (*worker, error) {
	select {
	case w := <-s.idle:
		return w, nil
	default:
	}
	shape := s.file.Net.Spec.Input
	batch := min(sharedBatch, bulkValues/shape.Size()+1)
	inputs := &sample.Samples{Shape: shape, Labels: make([]int32, batch), Dense: make([]float32, batch*shape.Size())}
	return s.open(inputs, batch, 1)
}
