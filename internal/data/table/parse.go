package table

import (
	"cmp"
	"errors"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// Parse reads text in UTF-8.
func Parse(r io.Reader, options Options, notes *input.Notes) (*Table, error) {
	source := newStream(r)
	t := newTable(options, notes)
	if err := t.parse(source); err != nil || source.err != nil {
		// What follows from a file that is cut or damaged is beside the point.
		return nil, cmp.Or(source.err, err)
	}
	return t, nil
}

func (t *Table) parse(source *stream) error {
	s := newScanner(source, t.options)
	if !t.options.FirstRules {
		s.findMessages(t.options)
	}
	t.Separator = s.separator
	sample, err := s.sample()
	if len(sample) < 2 && err != nil {
		return err
	}
	if len(sample) == 0 {
		return errors.New("the file has only empty lines")
	}
	sample = s.reopen(sample)
	for i, r := range sample {
		sample[i] = r.clone()
	}
	s.closeGaps(sample)
	b, layoutErr := t.layOut(sample)
	if layoutErr != nil {
		return errors.Join(err, layoutErr)
	}
	m := newMender(b, sample)
	for r := (record{}); ; {
		s.discard()
		if r, err = m.next(&s, r.cells); err != nil {
			return err
		}
		if r.cells == nil {
			break
		}
		if err := b.add(r); err != nil {
			return err
		}
	}
	m.note()
	return b.finish()
}
