package rundata

import (
	"context"
	"fmt"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Validation returns the data with a seeded, stratified part of the training split held out
// in place of the test split.
func (d *Data) Validation(fraction float64) (*Data, error) {
	kept, held, err := d.setAside(fraction)
	if err != nil {
		return nil, err
	}
	set, source := *d.Set, d.Source
	set.Train, set.Test, source.Validation = kept, held, fraction
	return &Data{Set: &set, Source: source}, nil
}

func (d *Data) setAside(fraction float64) (kept, held *sample.Samples, err error) {
	if !(fraction > 0 && fraction < 1) {
		return nil, nil, usage.Errorf("the validation part must lie between 0 and 1, not %g", fraction)
	}
	if kept, held = d.Train.HoldOut(fraction, d.Source.Read.Seed); kept.Len() == 0 || held.Len() == 0 {
		return nil, nil, fmt.Errorf("%d training samples are too few to set %g of them aside for validation", d.Train.Len(), fraction)
	}
	return kept, held, nil
}

// HasTest reports whether the user left any rows for testing.
func (d *Data) HasTest() bool { return !d.Source.Read.NoHoldOut || d.Test != d.Train }

// loadValid reads the validation file, or takes the validation part out of the training split.
func (d *Data) loadValid(ctx context.Context, listener Listener) error {
	if part, ok := d.Source.ValidationPart(); ok {
		kept, held, err := d.setAside(part)
		if err != nil {
			return err
		}
		if d.Test == d.Train {
			d.Test = kept
		}
		d.Train, d.Valid = kept, held
		return nil
	}
	path, schema := ShortPath(d.Source.Valid), dataset.Schema{Shape: d.Train.Shape, Classes: d.Classes, Encoding: d.Encoding}
	notItsOwn := usage.Errorf("--validation needs rows of its own, and %s is also the training or the test data; give a fraction such as 0.1", path)
	if sameFile(d.Source.Valid, d.Source.Train) || sameFile(d.Source.Valid, d.Source.Read.Test) {
		return notItsOwn
	}
	options := withoutTrainingLabels(d.Source).Options()
	options.Test, options.HoldOut, options.NoHoldOut = "", 0, false
	samples, err := Interruptible(ctx, func() (*dataset.Samples, error) { return dataset.ReadLabelled(path, schema, options) })
	if err != nil {
		return fmt.Errorf("--validation: %w", err)
	}
	// It may be a copy, or a part such as "val" that the reader has found by itself.
	if sum := checksumOf(samples.Split); sum == d.Checksum().Train || sum == d.Checksum().Test {
		return notItsOwn
	}
	for _, note := range samples.Notes {
		listener.Notef("%s: %s", path, note)
	}
	d.Valid = inFormOf(d.Train, samples.Split)
	return nil
}

// inFormOf makes split sparse or dense as like is, since an engine reads one form.
func inFormOf(like, split *sample.Samples) *sample.Samples {
	if (like.Sparse == nil) == (split.Sparse == nil) {
		return split
	}
	other, row := &sample.Samples{Shape: split.Shape, Labels: split.Labels}, make([]float32, split.Shape.Size())
	if like.Sparse != nil {
		other.Sparse = &sample.Sparse{RowStart: []int64{0}}
	}
	for i := range split.Len() {
		split.Sample(i, row)
		sparse := other.Sparse
		if sparse == nil {
			other.Dense = append(other.Dense, row...)
			continue
		}
		for column, value := range row {
			if value != 0 {
				sparse.Columns, sparse.Values = append(sparse.Columns, int32(column)), append(sparse.Values, value)
			}
		}
		sparse.RowStart = append(sparse.RowStart, int64(len(sparse.Values)))
	}
	return other
}

// ValidChecksum returns the checksum of the validation rows as a training split, or nil if there are none.
func (d *Data) ValidChecksum() *dataset.Checksum {
	if d.Valid == nil {
		return nil
	}
	return new((&dataset.Set{Train: d.Valid, Classes: d.Classes}).Checksum())
}
