package embedding

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// Key is a hash of an input. The zero Key stands for none.
type Key [sha256.Size]byte

// run gives each key its features: from the cache, or else from the first input that has the key.
// The blank input stands in for one that prepare refuses.
func (r Runner) run(e *model.Encoder, l *loaded, network *encoder.Encoder, keys []Key, blank encoder.Input, prepare func(int) (encoder.Input, error)) (features []float32, faults map[int]error, err error) {
	if size := 4 * int64(len(keys)) * int64(e.Features); size > 1<<24 {
		if err := memory.Check("the encoder's features", size); err != nil {
			return nil, nil, err
		}
	}
	features, faults = make([]float32, len(keys)*e.Features), map[int]error{}
	row := func(i int) []float32 { return features[i*e.Features:][:e.Features] }
	first, wanted := map[Key]int{}, map[Key][]float32{}
	for i, key := range keys {
		if _, seen := first[key]; !seen && key != (Key{}) {
			first[key], wanted[key] = i, row(i)
		}
	}
	device, release, err := r.device(l, network)
	if err != nil {
		return nil, nil, named(e.Name, err)
	}
	defer func() { err = errors.Join(err, release()) }()
	kept, err := r.openCache(e, device, blank)
	if err != nil {
		return nil, nil, err
	}
	defer kept.close()
	kept.take(wanted)
	var todo []int
	for i, key := range keys {
		if wanted[key] != nil && first[key] == i {
			todo = append(todo, i)
		}
	}
	var lock sync.Mutex
	err = encoder.Stream{
		Network: network.Network, Device: device, Threads: r.Threads, Count: len(todo), Progress: r.Progress,
		Prepare: func(k int) (encoder.Input, error) {
			input, err := prepare(todo[k])
			if err != nil {
				lock.Lock()
				defer lock.Unlock()
				input, faults[todo[k]] = blank, err
			}
			return input, nil
		},
		Row: func(k int, values []float32) error {
			lock.Lock()
			defer lock.Unlock()
			if i := todo[k]; faults[i] == nil {
				copy(row(i), values)
				kept.add(keys[i], values)
			}
			return nil
		},
	}.Run(r.context())
	for i, key := range keys {
		if source, known := first[key]; known && source != i {
			if copy(row(i), row(source)); faults[source] != nil {
				faults[i] = faults[source]
			}
		}
	}
	return features, faults, err
}

func (r Runner) device(l *loaded, network *encoder.Encoder) (device encoder.Device, release func() error, err error) {
	if r.OpenDevice == nil {
		device, err = l.cpu()
		return device, func() error { return nil }, err
	}
	if device, err = r.OpenDevice(network.Network); err != nil {
		return nil, nil, err
	}
	return device, device.Close, nil
}

// openCache finds the folder for this encoder. The features of a probe are part of its name, so devices and
// versions that differ in their last bits do not mix.
func (r Runner) openCache(e *model.Encoder, device encoder.Device, probe encoder.Input) (*cache, error) {
	if r.CacheDir == "" {
		return &cache{}, nil
	}
	features := make([]float32, e.Features)
	if err := device.Encode(features, []encoder.Input{probe}); err != nil {
		return nil, err
	}
	identity, _ := binary.Append([]byte(e.Digest), binary.LittleEndian, features)
	prune(r.CacheDir)
	return &cache{dir: filepath.Join(r.CacheDir, fmt.Sprintf("%.8x", sha256.Sum256(identity))), width: e.Features, note: r.Hub.Note}, nil
}
