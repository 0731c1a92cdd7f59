// Package jsonl reads JSON Lines, or one array of records, as a table. A nested key is the column a.b.
// The numbers in a list are the columns a.0, a.1 and so on, and its strings are one cell.
package jsonl

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fastjson"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

const (
	maxDepth   = 64
	maxColumns = 1 << 18
	// maxName bounds a nested key's whole name, which repeats those above it.
	maxName = 1 << 10
)

var errTooDeep = fmt.Errorf("the record is nested deeper than the limit of %d levels", maxDepth)

type reader struct {
	keys
	parser fastjson.Parser
	// visits numbers the records, over both passes.
	visits int
	// items is the sum of the keys' items.
	items int
	cells [][]byte
}

// Read reads UTF-8 text, which it may change, once for its keys and once for its values. A key may be absent from
// every record, so where most of the needed columns are there, the others are added as empty ones, and returned.
func Read(text []byte, needed []string, options table.Options, notes *input.Notes) (parsed *frame.Frame, absent []string, err error) {
	if blankComments(text); IsArray(text) {
		options.Unit = "record"
	}
	r, rows := new(reader), 0
	err = eachRecord(text, func(_ int, record []byte) error {
		rows++
		if value, err := r.parse(record); err == nil {
			r.visit(value, r.learn)
		}
		width := len(r.all) + r.items
		if width > maxColumns {
			return fmt.Errorf("the records have more than the limit of %d keys and list items; write one record for each row", maxColumns)
		}
		return input.CheckCells(len(text), float64(rows)*float64(width), 0)
	})
	if err != nil {
		return nil, nil, err
	}
	names := r.columns()
	absent = fewAbsent(needed, names)
	builder := table.NewBuilder(slices.Concat(names, absent), options, notes)
	r.cells = make([][]byte, len(names))
	err = eachRecord(text, func(number int, record []byte) error {
		value, err := r.parse(record)
		if err != nil {
			builder.Reject(number, err)
			return nil
		}
		for i := range r.cells {
			r.cells[i] = r.cells[i][:0]
		}
		r.visit(value, r.fill)
		return builder.Add(number, r.cells)
	})
	if err != nil {
		return nil, nil, err
	}
	parsed, err = builder.Table()
	return parsed, absent, err
}

// fewAbsent returns the needed names that are not there, unless they are most.
func fewAbsent(needed, names []string) []string {
	present := make(map[string]bool, len(names))
	for _, name := range names {
		present[frame.LooseName(name)] = true
	}
	absent := slices.DeleteFunc(slices.Clone(needed), func(name string) bool { return present[frame.LooseName(name)] })
	if 2*len(absent) > len(needed) {
		return nil
	}
	return absent
}

// infinity matches a string, or the word that Python writes outside one.
var infinity = regexp.MustCompile(`("(?:[^"\\]|\\.)*")|(Inf)inity`)

func (r *reader) parse(record []byte) (*fastjson.Value, error) {
	if len(record) > maxRecord {
		return nil, fmt.Errorf("the record is longer than the limit of %d MiB; write one record for each row", maxRecord>>20)
	}
	value, err := r.parser.ParseBytes(record)
	if err != nil && bytes.Contains(record, []byte("Infinity")) {
		value, err = r.parser.ParseBytes(infinity.ReplaceAll(record, []byte("$1$2")))
	}
	switch {
	case err != nil && strings.Contains(err.Error(), "too big depth"):
		return nil, errTooDeep
	case err != nil:
		// The standard library words the fault better.
		return nil, fmt.Errorf("the record is not valid JSON: %w", cmp.Or(json.Unmarshal(record, new(json.RawMessage)), err))
	case value.Type() != fastjson.TypeObject:
		return nil, fmt.Errorf("%s is not a record in braces", input.Quote(record))
	}
	return value, checkNesting(value, 0, 0)
}

func checkNesting(value *fastjson.Value, depth, nameBytes int) (err error) {
	switch {
	case depth > maxDepth:
		return errTooDeep
	case nameBytes > maxName:
		return fmt.Errorf("a key's name is longer than the limit of %d bytes", maxName)
	}
	for _, item := range value.GetArray() {
		if err := checkNesting(item, depth+1, nameBytes); err != nil {
			return err
		}
	}
	value.GetObject().Visit(func(name []byte, below *fastjson.Value) {
		if err == nil {
			err = checkNesting(below, depth+1, nameBytes+len(name))
		}
	})
	return err
}

// use takes a value that is neither a record nor a list. item is its index among its key's numbers, or −1 outside a list.
type use func(k *key, item int, value *fastjson.Value)

func (r *reader) visit(record *fastjson.Value, use use) {
	r.visits, r.last = r.visits+1, nil
	r.walk(&r.root, record, false, use)
}

func (r *reader) walk(k *key, value *fastjson.Value, inList bool, use use) {
	switch value.Type() {
	case fastjson.TypeObject:
		value.GetObject().Visit(func(name []byte, below *fastjson.Value) { r.walk(k.child(name), below, inList, use) })
	case fastjson.TypeArray:
		for _, item := range value.GetArray() {
			r.walk(k, item, true, use)
		}
	default:
		if k.record != r.visits {
			k.record, k.listed = r.visits, 0
			if r.cells == nil {
				r.meet(k)
			}
		}
		item := -1
		if inList {
			item, k.listed = k.listed, k.listed+1
		}
		use(k, item, value)
	}
}

func (r *reader) learn(k *key, item int, value *fastjson.Value) {
	switch kind := value.Type(); {
	case kind == fastjson.TypeNull:
	case kind == fastjson.TypeString || item < 0:
		k.hasCell = true
		if moment, ok := pandasMoment(value.GetStringBytes()); ok {
			k.precision = max(k.precision, spell.PrecisionOf(moment))
		}
	default:
		r.items += max(0, item+1-k.items)
		k.items = max(k.items, item+1)
	}
}

func (r *reader) fill(k *key, item int, value *fastjson.Value) {
	kind, column := value.Type(), k.cell
	if kind == fastjson.TypeNull {
		return
	}
	if item >= 0 && kind != fastjson.TypeString {
		column = k.firstItem + item
	}
	cell := r.cells[column]
	if item < 0 {
		cell = cell[:0] // of a repeated key, the last value counts
	} else if len(cell) > 0 {
		cell = append(cell, ' ')
	}
	switch kind {
	case fastjson.TypeString:
		if moment, ok := pandasMoment(value.GetStringBytes()); ok {
			cell = k.precision.Moment(cell, moment)
		} else {
			cell = append(cell, value.GetStringBytes()...)
		}
	case fastjson.TypeNumber:
		if cell = value.MarshalTo(cell); bytes.EqualFold(cell, []byte("nan")) {
			cell = cell[:0]
		}
	default:
		cell = spell.Bool(cell, kind == fastjson.TypeTrue)
	}
	r.cells[column] = cell
}

// pandasMoment reads a date as pandas writes it in JSON, and in no CSV file.
func pandasMoment(text []byte) (time.Time, bool) {
	const layout = "2006-01-02T15:04:05.000"
	if len(text) != len(layout) || text[10] != 'T' {
		return time.Time{}, false
	}
	moment, err := time.Parse(layout, string(text))
	return moment, err == nil
}
