// Package rundata loads the data that a run's settings name, for training or for a trained model.
package rundata

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// Data is a data set in memory, with where it came from. Treat it as read-only.
type Data struct {
	*dataset.Set
	// Source has absolute paths, so that it serves from any working directory.
	Source recipe.Source
	// Valid is nil, or the rows that Source.Valid names.
	Valid *sample.Samples

	once     sync.Once
	checksum dataset.Checksum
}

// Listener is told what happens. Either of its functions may be nil.
type Listener struct {
	// Note takes one line for the user: a guess, a choice or a warning.
	Note     func(string)
	Download func(dataset.Progress)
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
	for _, path := range paths {
		if err := MakeAbsolute(path); err != nil {
			return nil, err
		}
	}
	set, err := read(ctx, source, listener)
	// Training data with other classes than the --init model's is read again with its own, unless it was a pipe.
	if _, ok := errors.AsType[initError](err); ok && errors.Is(err, dataset.ErrOtherClasses) && !source.FineTune && isStored(source.Train) {
		source.FineTune = true
		set, err = read(ctx, source, listener)
	}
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
		if err := standardise(set, source.Schema.Encoding); err != nil {
			return nil, err
		}
	}
	// A scaling that changed nothing is not worth a flag, or a later format.
	if source.Read.Scaling != "" && !isRescaled(set.Encoding) {
		source.Read.Scaling = recipe.StandardScaling
	} else if source.Read.Scaling == recipe.BinsScaling && set.Encoding.Kind == model.SparseInput {
		source.Read.Scaling = recipe.RobustScaling
	}
	data := &Data{Set: set, Source: source}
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

func read(ctx context.Context, s recipe.Source, listener Listener) (*dataset.Set, error) {
	if s.Train != "" {
		s.Train, s.Read.Test = ShortPath(s.Train), ShortPath(s.Read.Test)
		return Interruptible(ctx, func() (*dataset.Set, error) { return open(s) })
	}
	return dataset.LoadNamed(ctx, s.Dataset, dataset.NamedOptions{
		Dir: s.Dir, Mirror: s.Mirror, Offline: s.Offline, Progress: listener.Download, Log: listener.Note,
	})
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

// IsFolder reports whether the samples are a user's image files.
func (d *Data) IsFolder() bool { return strings.HasPrefix(d.Format, "image folder") }

// Checksum returns the set's checksum, which it computes once.
func (d *Data) Checksum() dataset.Checksum {
	d.once.Do(func() { d.checksum = d.Set.Checksum() })
	return d.checksum
}

// ClassCounts returns the samples of each class, up to the last that has any.
func ClassCounts(labels []int32) []int {
	counts := make([]int, slices.Max(labels)+1)
	for _, label := range labels {
		counts[label]++
	}
	return counts
}

// Part returns a split whose first n samples are a fixed part of split. A named set is in
// random order already. A user's file may be sorted by class, so its part is drawn at random.
func Part(s recipe.Source, split *sample.Samples, n int) *sample.Samples {
	if n >= split.Len() || s.Dataset != "" {
		return split
	}
	picked := rand.New(rand.NewPCG(0, 0)).Perm(split.Len())[:n]
	slices.Sort(picked)
	return split.Subset(picked)
}
