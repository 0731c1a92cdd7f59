package table

import (
	"cmp"
	"errors"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// Parse reads text in UTF-8, and also returns its separator.
func Parse(r io.Reader, options Options, notes *input.Notes) (*frame.Frame, byte, error) {
	source := newStream(r)
	s := newScanner(source, options)
	s.findMessages(options)
	f, err := parse(s, options, notes)
	// What follows from a file that is cut or damaged is beside the point.
	return f, s.separator, cmp.Or(source.err, err)
}

func parse(s scanner, options Options, notes *input.Notes) (*frame.Frame, error) {
	sample, err := s.sample()
	if len(sample) < 2 && err != nil {
		return nil, err
	}
	if len(sample) == 0 {
		return nil, errors.New("the file has only empty lines")
	}
	sample = s.reopen(sample)
	for i, r := range sample {
		sample[i] = r.clone()
	}
	s.closeGaps(sample)
	b, layoutErr := newBody(sample, options, notes)
	if layoutErr != nil {
		return nil, errors.Join(err, layoutErr)
	}
	b.frame.Semicolons = s.separator == ';'
	m := newMender(b, s.separator, sample)
	for r := (record{}); ; {
		s.discard()
		if r, err = m.next(&s, r.cells); err != nil {
			return nil, err
		}
		if r.cells == nil {
			break
		}
		if err := b.add(r); err != nil {
			return nil, err
		}
	}
	m.note()
	return b.frame, b.finish()
}
