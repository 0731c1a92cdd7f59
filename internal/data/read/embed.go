package read

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/format"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
)

// Embedded is what an encoder makes of a path's pictures or texts.
type Embedded struct {
	Encoder string
	// Rows are in the order of EachPart.
	Rows  [][]float32
	Notes []string
}

// Embed runs the options' encoder, or for auto the one that training would take, over pictures or a table's one column of text.
func Embed(path string, options spec.Options) (*Embedded, error) {
	source, err := load(path, spec.Reading{Options: options})
	if err != nil {
		return nil, err
	}
	e := &Embedded{}
	if source = source.PreferTest(); spec.NamesEncoder(options) {
		e.Encoder = options.Encoder
	}
	switch block := source.Frame.Block(); {
	case block == nil:
		err = e.texts(source)
	case block.Kind == frame.PictureKind:
		err = e.pictures(source)
	default:
		err = errors.New("it holds numbers, and an encoder takes picture files or text")
	}
	e.Notes = *source.Notes
	return e, source.Fail(err)
}

func (e *Embedded) pictures(source *format.Source) error {
	// Under its name, an encoder that cannot be had is an error.
	e.Encoder = cmp.Or(e.Encoder, hub.Pictures)
	source.Options.Encoder = e.Encoder
	r, err := newRows(source)
	if err == nil {
		err = r.screen()
	}
	if err == nil {
		e.Rows = r.pipeline.PictureFeatures(r.usable)
	}
	return err
}

func (e *Embedded) texts(source *format.Source) error {
	f, runner := source.Frame, spec.RunnerOf(source.Options)
	if err := f.Bad.Settle(source.Options.SkipBad, source.Notes); err != nil {
		return err
	}
	rows := slices.DeleteFunc(sample.All(f.Len()), f.IsBad)
	column, err := textColumn(source, rows)
	if err != nil {
		return err
	}
	text := func(i int) string { return string(column.Cell(rows[i])) }
	e.Encoder = cmp.Or(e.Encoder, embedding.ForTexts(len(rows), text))
	if pictures, err := runner.TakesPictures(e.Encoder); pictures || err != nil {
		return cmp.Or(err, feature.UnusedEncoder(e.Encoder))
	}
	stored, err := runner.Get(e.Encoder)
	if err != nil {
		return err
	}
	tokenize, err := embedding.Tokenizer(stored)
	if err != nil {
		return err
	}
	texts := make([]encoder.Input, len(rows))
	parallel.Parts(len(rows), func(from, to int) {
		for i := from; i < to; i++ {
			texts[i] = tokenize(text(i))
		}
	})
	features, err := runner.Texts(stored, texts)
	e.Rows = slices.Collect(slices.Chunk(features, stored.Features))
	if cut := slices.DeleteFunc(texts, func(text encoder.Input) bool { return !text.Cut }); len(cut) > 0 {
		source.Notes.Add("%s cut short at the encoder's limit of %d tokens.", input.Count(len(cut), "text"), len(cut[0].Tokens))
	}
	return err
}

// textColumn narrows the columns down by the options, by their names, and by whether they hold sentences.
func textColumn(source *format.Source, rows []int) (*frame.Column, error) {
	f := source.Frame
	for _, reference := range source.Options.Ignore {
		if _, err := f.Find(reference); err != nil {
			return nil, fmt.Errorf("--ignore: %w", err)
		}
	}
	columns := slices.DeleteFunc(slices.Clone(f.Columns), func(c *frame.Column) bool {
		return role.IsIgnored(f, c, source.Options) || c.Kind != frame.TextKind || c.IsEmpty() || c.IsNumeric()
	})
	columns = role.Narrow(columns,
		func(c *frame.Column) bool { return c != f.Label && !role.LabelName.MatchString(c.Name) },
		func(c *frame.Column) bool { return c.Wordiness(rows).IsProse() },
	)
	switch {
	case len(columns) == 0 || len(rows) == 0:
		return nil, errors.New("it has no pictures, and no column of text")
	case len(columns) > 1:
		return nil, fmt.Errorf("%s could each be the text; leave out all but one with --ignore", frame.Describe(columns))
	case len(f.Columns) > 1:
		source.Notes.Add("The texts are those of %v.", columns[0])
	}
	return columns[0], nil
}
