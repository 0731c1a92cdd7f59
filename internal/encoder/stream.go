package encoder

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// Stream is a run of inputs through a device. Each thread prepares a batch and then encodes it, so that
// decoding and encoding keep all cores busy between them, and only those batches are ever in memory.
type Stream struct {
	Network *Network
	Device  Device
	// Threads is 0 for all cores.
	Threads int
	// Count is the number of inputs.
	Count int
	// Prepare decodes or tokenizes an input. Several goroutines call it at once.
	Prepare func(index int) (Input, error)
	// Row receives an input's features, which it must copy. Rows come in any order, one at a time.
	Row func(index int, features []float32) error
	// Progress may be nil. It follows each batch's rows, one call at a time.
	Progress func(Progress)
}

// Progress says how far a Stream has come. Left assumes that the rate so far holds.
type Progress struct {
	Done, Total int
	// Cut counts the texts so far that were cut short.
	Cut  int
	Left time.Duration
}

// Run returns when every row is delivered. After a fault or a cancellation it finishes the batches that are
// being encoded, and no others. Of several inputs that Prepare refuses it reports the first.
func (s Stream) Run(ctx context.Context) error {
	r := &streaming{Stream: s, start: time.Now(), firstRefused: s.Count, progress: Progress{Total: s.Count}}
	r.Threads = max(1, min(cmp.Or(s.Threads, runtime.GOMAXPROCS(0)), s.Count))
	group, stopped := errgroup.WithContext(ctx)
	for range r.Threads {
		group.Go(func() error { return r.work(stopped) })
	}
	err := group.Wait()
	return cmp.Or(r.refusal, err)
}

type streaming struct {
	Stream
	start time.Time
	next  atomic.Int64

	lock         sync.Mutex
	progress     Progress
	firstRefused int
	refusal      error
}

func (r *streaming) work(ctx context.Context) error {
	var features []float32
	for {
		indices, inputs, err := r.gather(ctx)
		if err != nil || len(inputs) == 0 {
			return err
		}
		size := len(inputs) * r.Network.Features()
		features = slices.Grow(features[:0], size)[:size]
		if err := r.Device.Encode(features, inputs); err != nil {
			return err
		}
		if err := r.deliver(indices, inputs, features); err != nil {
			return err
		}
	}
}

// gather prepares a batch. An input that is claimed is always prepared, so none before a refused one is passed over.
func (r *streaming) gather(ctx context.Context) (indices []int, inputs []Input, err error) {
	share := (r.Count + r.Threads - 1) / r.Threads
	for tokens := 0; tokens < r.Device.BatchTokens() && len(inputs) < share && int(r.next.Load()) < r.Count; {
		if ctx.Err() != nil {
			return nil, nil, context.Cause(ctx)
		}
		index := int(r.next.Add(1)) - 1
		if index >= r.Count {
			break
		}
		input, err := r.Prepare(index)
		if err != nil {
			r.refuse(index, err)
			return nil, nil, err
		}
		indices, inputs, tokens = append(indices, index), append(inputs, input), tokens+r.Network.Tokens(input)
	}
	return indices, inputs, nil
}

func (r *streaming) refuse(index int, err error) {
	r.lock.Lock()
	defer r.lock.Unlock()
	if index < r.firstRefused {
		r.firstRefused, r.refusal = index, err
	}
}

func (r *streaming) deliver(indices []int, inputs []Input, features []float32) error {
	if slices.ContainsFunc(features, func(value float32) bool { return !(math.Abs(float64(value)) <= math.MaxFloat32) }) {
		return errors.New("the encoder's features are not finite, so its weights may be damaged")
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	width := r.Network.Features()
	for i, index := range indices {
		if err := r.Row(index, features[i*width:][:width]); err != nil {
			return err
		}
		if r.progress.Done++; inputs[i].Cut {
			r.progress.Cut++
		}
	}
	r.progress.Left = time.Since(r.start) / time.Duration(r.progress.Done) * time.Duration(r.Count-r.progress.Done)
	if r.Progress != nil {
		r.Progress(r.progress)
	}
	return nil
}
