package rundata

import (
	"context"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Validation returns the data with a part of the training samples held out in place of the test samples.
func (d *Data) Validation(fraction float64) (*Data, error) {
	data := &Data{Set: new(*d.Set), Source: d.Source, splitter: d.splitter}
	held, err := data.setAside(fraction)
	data.Test, data.Seen, data.Source.Validation = held, nil, fraction
	return data, err
}

// Folds divides the training samples by the rule that held the test samples out.
func (d *Data) Folds(n int, seed uint64) ([]split.Fold, error) { return d.rule().Folds(n, seed) }

// Fold holds a fraction of the training samples out by that rule.
func (d *Data) Fold(fraction float64, seed uint64) (fold split.Fold) {
	parts := d.rule().HoldOut(fraction, seed)
	return split.Fold{Kept: sample.Convert[int32](parts.Train), Held: sample.Convert[int32](parts.Test)}
}

// AllRows reads the data again, and holds nothing out for testing.
func (d *Data) AllRows(ctx context.Context, listener Listener) (*Data, error) {
	source := d.Source
	source.Read.HoldOut, source.Read.NoHoldOut, source.Split = 0, true, nil
	return Load(ctx, source, listener)
}

func (d *Data) rule() split.Splitter {
	if d.splitter.Classes == nil {
		return split.Splitter{Classes: d.Train.Labels}
	}
	return d.splitter
}

// setAside takes a fraction of the training samples out, and returns them.
func (d *Data) setAside(fraction float64) (*sample.Samples, error) {
	if !(fraction > 0 && fraction < 1) {
		return nil, usage.Errorf("the validation part must lie between 0 and 1, not %g", fraction)
	}
	all, parts := d.Train, d.rule().HoldOut(fraction, d.Source.Read.Seed)
	if len(parts.Train) == 0 || len(parts.Test) == 0 {
		return nil, fmt.Errorf("%d training samples are too few to set %g of them aside for validation", all.Len(), fraction)
	}
	if d.dates.Times != nil {
		d.dates.Times = sample.Gather(d.dates.Times, 1, parts.Train)
	}
	recoded, err := means.From(all, parts.Train)
	if err != nil {
		return nil, err
	}
	if d.splitter, d.Train = d.rule().Subset(parts.Train), recoded.Subset(parts.Train); d.Test == all {
		d.Test = d.Train
	}
	return recoded.Subset(parts.Test), nil
}

// HasTest reports whether the user left any rows for testing.
func (d *Data) HasTest() bool { return !d.Source.Read.NoHoldOut || d.Test != d.Train }

// loadValid reads the validation file, or takes the validation part out of the training split.
func (d *Data) loadValid(ctx context.Context, listener Listener) (err error) {
	if part, ok := d.Source.ValidationPart(); ok {
		d.Valid, err = d.setAside(part)
		return err
	}
	path, schema := ShortPath(d.Source.Valid), spec.Schema{Shape: d.Train.Shape, Classes: d.Classes, Encoding: d.Encoding}
	notItsOwn := usage.Errorf("--validation needs rows of its own, and %s is also the training or the test data; give a fraction such as 0.1", path)
	if sameFile(d.Source.Valid, d.Source.Train) || sameFile(d.Source.Valid, d.Source.Read.Test) {
		return notItsOwn
	}
	options := listener.options(ctx, withoutTrainingLabels(d.Source))
	options.Test, options.HoldOut, options.NoHoldOut = "", 0, false
	samples, err := Interruptible(ctx, func() (*read.Samples, error) {
		rows, err := read.ForModel(path, schema, options, true)
		if err != nil {
			return nil, err
		}
		rows.Follow(d.Train)
		return rows.All()
	})
	if err != nil {
		return fmt.Errorf("--validation: %w", err)
	}
	// It may be a copy, or a part such as "val" that the reader has found by itself.
	if sum := read.ChecksumOf(samples.Split); sum == d.Checksum().Train || sum == d.Checksum().Test {
		return notItsOwn
	}
	for _, note := range samples.Notes {
		listener.Notef("%s: %s", path, note)
	}
	d.Valid = samples.Known()
	return nil
}

// ValidChecksum returns the checksum of the validation rows as a training split, or nil if there are none.
func (d *Data) ValidChecksum() *read.Checksum {
	if d.Valid == nil {
		return nil
	}
	return new((&read.Set{Train: d.Valid, Classes: d.Classes}).Checksum())
}
