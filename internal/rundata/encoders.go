package rundata

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/model"
)

// Hub returns how a source's pretrained models are downloaded.
func (l Listener) Hub(source recipe.Source) hub.Options {
	options := hub.Options{Offline: source.Offline, Note: l.Note}
	if l.Download != nil {
		options.Progress = func(file string, done, total int64) {
			l.Download(dataset.Progress{File: file, Done: done, Total: total})
		}
	}
	return options
}

// runner keeps the features beside the named sets.
func (l Listener) runner(ctx context.Context, source recipe.Source) embedding.Runner {
	r := embedding.Runner{Context: ctx, Hub: l.Hub(source), Progress: l.Encoding, Threads: l.Device.Threads}
	if l.Device.Name != "" {
		r.OpenDevice = l.Device.OpenEncoder
	}
	if dir, err := catalog.Dir(source.Dir); err == nil {
		r.CacheDir = filepath.Join(dir, "features")
	}
	return r
}

// options returns how to read a source's files.
func (l Listener) options(ctx context.Context, source recipe.Source) spec.Options {
	return spec.WithRunner(source.Read, l.runner(ctx, source))
}

// chosenEncoder returns what takes the place of auto in a run's record, so that the run never meets another encoder.
// One name cannot speak for several columns.
func chosenEncoder(asked string, set *read.Set) string {
	encodable := 0
	for _, c := range set.Encoding.Columns {
		if c.Role == model.TextColumn || c.Role == model.PictureColumn {
			encodable++
		}
	}
	switch encoders := set.Encoding.Encoders; {
	case asked == "" || len(encoders) > 0 && encodable > 1:
		return asked
	case len(encoders) > 0:
		return exactName(encoders[0])
	case set.Pictures || encodable > 0:
		return spec.NoEncoder
	}
	return ""
}

func exactName(e *model.Encoder) string {
	if hub.IsPinned(e.Name, e.Commit) {
		return e.Name
	}
	return strings.TrimSuffix(e.Name+"@"+e.Commit, "@")
}

// restoreEncoders gets the files that a schema lacks after it has been in a run's record.
func restoreEncoders(schema *spec.Schema, runner embedding.Runner) error {
	for _, e := range schema.Encoding.Encoders {
		if e == nil || e.Files != nil {
			continue
		}
		again, err := runner.Get(exactName(e))
		if err != nil {
			return err
		}
		if e.Files = again.Files; again.Digest != e.Digest {
			return fmt.Errorf("the encoder %s has changed since the run began", e.Name)
		}
	}
	return nil
}

// encodeNamed gives a named set's images to the encoder that the user has named, or that the --init model has.
func encodeNamed(set *read.Set, source recipe.Source, options spec.Options) (err error) {
	if source.Schema != nil && source.Schema.Encoding.Pictures != nil {
		if err = restoreEncoders(source.Schema, spec.RunnerOf(options)); err == nil {
			set.Train, err = feature.EncodeSamples(source.Schema.Encoding, set.Train, spec.RunnerOf(options))
		}
	} else if spec.NamesEncoder(options) {
		set.Train, err = feature.FitEncoder(spec.Reading{Options: options, Notes: (*input.Notes)(&set.Notes)}, set.Train)
	} else {
		return nil
	}
	if err != nil {
		return err
	}
	set.Encoding = *set.Train.Encoding
	set.Test, err = feature.EncodeSamples(set.Encoding, set.Test, spec.RunnerOf(options))
	return err
}

// EncoderNames returns those of the data's encoders, or "none".
func (d *Data) EncoderNames() string {
	var names []string
	for _, e := range d.Encoding.Encoders {
		names = append(names, e.Name)
	}
	return cmp.Or(strings.Join(names, ","), spec.NoEncoder)
}
