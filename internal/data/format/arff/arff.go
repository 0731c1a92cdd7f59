// Package arff reads Weka's ARFF files, with dense or sparse rows.
package arff

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// start also takes a description so long that nothing else is in the head.
var start = regexp.MustCompile(`(?i)^(\s*%.*\n)*\s*(@(relation|attribute)[\s'"]|%.*$|$)`)

// Is says whether a text that starts with head is ARFF.
func Is(head []byte) bool { return len(bytes.TrimSpace(head)) > 0 && start.Match(head) }

type reader struct {
	attributes []attribute
	// rows is nil until the header has ended.
	rows      *table.Builder
	cells     [][]byte
	count     int
	textBytes int64
	weighted  bool
}

// Read reads UTF-8 text. It also says whether the last attribute is nominal.
func Read(text []byte, options table.Options, notes *input.Notes) (parsed *frame.Frame, endsInNominal bool, err error) {
	var r reader
	number := 0
	for line := range bytes.Lines(text) {
		number++
		f := fields{rest: bytes.TrimRight(line, "\r\n\x1a")}
		switch {
		case len(line) > input.MaxLine:
			return nil, false, fmt.Errorf("line %d is longer than the limit of %d MiB", number, input.MaxLine>>20)
		case f.done():
		case r.rows != nil:
			if err := r.addRow(number, f, len(text)); err != nil {
				return nil, false, err
			}
		default:
			isLast, err := r.declare(f)
			if err != nil {
				return nil, false, fmt.Errorf("line %d: %w", number, err)
			}
			if isLast {
				// Sparse rows are filled out.
				rows := bytes.Count(text, []byte("\n{"))
				if err := input.CheckCells(len(text), float64(rows)*float64(len(r.attributes)), 0); err != nil {
					return nil, false, err
				}
				r.startRows(options, notes)
			}
		}
	}
	if r.rows == nil {
		return nil, false, errors.New("the ARFF file has no @data line")
	}
	if r.weighted {
		notes.Add("The rows' weights are not used.")
	}
	parsed, err = r.rows.Table()
	return parsed, r.attributes[len(r.attributes)-1].values != nil, err
}

func (r *reader) startRows(options table.Options, notes *input.Notes) {
	names := make([]string, len(r.attributes))
	for i, a := range r.attributes {
		names[i] = a.name
	}
	r.rows = table.NewBuilder(names, options, notes)
	for i, a := range r.attributes {
		if a.hasCodes {
			r.rows.Nominal(i)
		}
	}
}

func (r *reader) addRow(number int, f fields, fileBytes int) error {
	fault := r.parseRow(f)
	r.count++
	for _, cell := range r.cells {
		r.textBytes += int64(len(cell))
	}
	if err := input.CheckCells(fileBytes, float64(r.count)*float64(len(r.attributes)), r.textBytes); err != nil {
		return fmt.Errorf("line %d: %w", number, err)
	}
	if fault != nil {
		r.rows.Reject(number, fault)
		return nil
	}
	return r.rows.Add(number, r.cells)
}

func (r *reader) parseRow(f fields) (err error) {
	if f.take('{') {
		err = r.parseSparse(&f)
	} else {
		r.cells, err = f.list(r.cells[:0])
		// A separator at the end of a row that is one value short stands before a missing value.
		if len(r.cells) == len(r.attributes)-1 && f.endedInComma {
			r.cells = append(r.cells, nil)
		}
	}
	if err != nil {
		return err
	}
	if f.take(','); f.take('{') {
		weight, _ := f.word("}")
		if _, ok := input.ParseNumber(weight); !ok || !f.take('}') {
			return errors.New("a value with a brace in it needs quotes")
		}
		r.weighted = true
	}
	if !f.done() {
		return fmt.Errorf("%s follows the row", input.Quote(f.rest))
	}
	if len(r.cells) != len(r.attributes) {
		return fmt.Errorf("the row has %s, and the header declares %d", input.Count(len(r.cells), "value"), len(r.attributes))
	}
	for i, cell := range r.cells {
		if err := r.attributes[i].check(cell); err != nil {
			return err
		}
	}
	return nil
}

// parseSparse reads pairs of an index and a value, up to the closing brace.
func (r *reader) parseSparse(f *fields) error {
	r.cells = r.cells[:0]
	for i := range r.attributes {
		r.cells = append(r.cells, r.attributes[i].zero)
	}
	for !f.take('}') {
		if f.done() {
			return errors.New("the sparse row lacks its closing brace")
		}
		word, _ := f.word(" \t,}")
		index, err := strconv.Atoi(string(word))
		if err != nil || index < 0 || index >= len(r.cells) {
			return fmt.Errorf("%s is not an attribute's index, from 0 to %d", input.Quote(word), len(r.cells)-1)
		}
		if f.at(',') || f.at('}') {
			return fmt.Errorf("the index %d has no value", index)
		}
		if r.cells[index], err = f.word(",}%"); err != nil {
			return err
		}
		f.take(',')
	}
	return nil
}
