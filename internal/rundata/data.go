// Package rundata loads the data that a run's settings name, for training or for a trained model.
package rundata

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// Data is a data set in memory, with where it came from. Treat it as read-only.
type Data struct {
	*read.Set
	// Source has absolute paths, so that it serves from any working directory, and the split that was drawn.
	Source recipe.Source
	// Valid is nil, or the rows that Source.Valid names.
	Valid *sample.Samples

	// splitter is the rule for the training samples. Its zero value stratifies them.
	splitter split.Splitter
	dates    read.Dates
	once     sync.Once
	checksum read.Checksum
}

// Listener is told what happens. Any of its functions may be nil.
type Listener struct {
	// Note takes one line for the user: a guess, a choice or a warning.
	Note     func(string)
	Download func(dataset.Progress)
	Encoding func(encoder.Progress)
	// Device runs the encoders. Its zero value is the CPU.
	Device device.Request
}

// Notef formats a line for Note.
func (l Listener) Notef(format string, args ...any) {
	if l.Note != nil {
		l.Note(fmt.Sprintf(format, args...))
	}
}

// Load reads the data, downloading a named set if need be, and passes on the reader's notes.
func Load(ctx context.Context, source recipe.Source, listener Listener) (*Data, error) {
	paths := []*string{&source.Dir, &source.Train, &source.Read.Test}
	if _, isPart := source.ValidationPart(); !isPart {
		paths = append(paths, &source.Valid)
	}
	if info, err := os.Stat(source.Read.Encoder); err == nil && info.IsDir() && spec.NamesEncoder(source.Read) {
		paths = append(paths, &source.Read.Encoder)
	}
	for _, path := range paths {
		if err := MakeAbsolute(path); err != nil {
			return nil, err
		}
	}
	set, err := open(ctx, source, listener)
	if err != nil {
		return nil, err
	}
	for _, note := range set.Notes {
		listener.Notef("%s", note)
	}
	if scale := source.PixelScale; scale != 0 {
		if set.Train.Pixels == nil {
			return nil, usage.Errorf("--pixel-scale is for images, and %s holds none", set.Name)
		}
		set.Train.PixelScale, set.Test.PixelScale, set.Encoding.PixelScale = scale, scale, scale
	}
	if source.Dataset != "" && source.Schema != nil {
		if err := standardise(set.Set, source.Schema.Encoding); err != nil {
			return nil, err
		}
	}
	source.Split, source.Read.Encoder = set.Split, chosenEncoder(source.Read.Encoder, set.Set)
	if source.Train != "" {
		source.Read.Task = task.NameOf(set.Encoding)
	}
	data := &Data{Set: set.Set, Source: source, splitter: set.Splitter, dates: set.Dates}
	if source.Validation != 0 {
		return data.Validation(source.Validation)
	}
	if source.Valid != "" {
		if err := data.loadValid(ctx, listener); err != nil {
			return nil, err
		}
	}
	return data, nil
}

func open(ctx context.Context, s recipe.Source, listener Listener) (*read.Opened, error) {
	if s.Train == "" {
		set, err := dataset.LoadNamed(ctx, s.Dataset, dataset.NamedOptions{
			Dir: s.Dir, Mirror: s.Mirror, Offline: s.Offline, Progress: listener.Download, Log: listener.Note,
		})
		if err == nil {
			err = encodeNamed(set, s, listener.options(ctx, s))
		}
		return &read.Opened{Set: set}, err
	}
	s.Read.Test = ShortPath(s.Read.Test)
	set, err := Interruptible(ctx, func() (*read.Opened, error) {
		if s.Schema != nil {
			if err := restoreEncoders(s.Schema, listener.runner(ctx, s)); err != nil {
				return nil, err
			}
		}
		return read.Open(ShortPath(s.Train), listener.options(ctx, s), read.Earlier{Schema: s.Schema, Split: s.Split, InitSplit: s.InitSplit})
	})
	if err != nil && s.Schema != nil {
		err = fmt.Errorf("reading the data as that of the --init model: %w", err)
	}
	return set, err
}

// standardise gives a named set a model's channel means and deviations.
func standardise(set *read.Set, from model.Encoding) error {
	set.Encoding.ChannelMean, set.Encoding.ChannelDeviation = from.ChannelMean, from.ChannelDeviation
	for _, samples := range []*sample.Samples{set.Train, set.Test} {
		samples.ChannelMean, samples.ChannelDeviation = from.ChannelMean, from.ChannelDeviation
	}
	if err := set.Encoding.Validate(set.Train.Shape); err != nil {
		return fmt.Errorf("%s does not suit the --init model: %w", set.Name, err)
	}
	return nil
}

// Interruptible returns what read returns, or ctx's error as soon as ctx ends.
// read then runs on unseen, so it must change nothing.
func Interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var (
		value T
		done  = make(chan error, 1)
	)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return *new(T), ctx.Err()
	}
}

// Checksum returns the set's checksum, which it computes once.
func (d *Data) Checksum() read.Checksum {
	d.once.Do(func() { d.checksum = d.Set.Checksum() })
	return d.checksum
}

// Part returns a split whose first n samples are a fixed part of these. A named set is in
// random order already. A user's file may be sorted by class, so its part is drawn at random.
func Part(s recipe.Source, samples *sample.Samples, n int) *sample.Samples {
	if n >= samples.Len() || s.Dataset != "" {
		return samples
	}
	return samples.Subset(pick(s, samples.Len(), n))
}

func pick(s recipe.Source, rows, n int) []int {
	if s.Dataset != "" {
		return sample.All(n)
	}
	return slices.Sorted(slices.Values(rand.New(rand.NewPCG(0, 0)).Perm(rows)[:n]))
}
