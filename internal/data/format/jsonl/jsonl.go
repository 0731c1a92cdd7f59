// Package jsonl reads JSON Lines, or one array of records, as a table. A nested key is the column a.b.
// The numbers in a list are the columns a.0, a.1 and so on, and its strings are one cell.
package jsonl

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fastjson"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/memory"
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
	cells []frame.Value
	// digits holds the text of their numbers.
	digits []byte
}

// Read reads UTF-8 text, which it may change, once for its keys and once for its values. A key may be absent from
// every record, so where most of the needed columns are there and no unknown one, the others are added as empty ones, and returned.
func Read(text []byte, needed []string, options table.Options, notes *input.Notes) (parsed *frame.Frame, absent []string, err error) {
	if blankComments(text); IsArray(text) {
		options.Unit = "record"
	}
	if err := memory.Check("the list of records", 64*int64(bytes.Count(text, []byte("\n")))); err != nil {
		return nil, nil, err
	}
	records, err := split(text)
	if err != nil {
		return nil, nil, err
	}
	r := new(reader)
	for _, record := range records {
		if value, err := r.parse(record.text); err == nil {
			r.visit(value, r.learn)
		}
		if len(r.all)+r.items > maxColumns {
			return nil, nil, fmt.Errorf("the records have more than the limit of %d keys and list items; write one record for each row", maxColumns)
		}
	}
	names := r.columns()
	if err := input.CheckCells(len(text), float64(len(records))*float64(len(names)), 0); err != nil {
		return nil, nil, err
	}
	if absent = notIn(needed, names); 2*len(absent) > len(needed) {
		absent = nil // matching the columns names them
	} else if unknown := notIn(names, options.Names); len(absent) > 0 && len(unknown) > 0 {
		return nil, nil, fmt.Errorf("no record has %s, which the model takes, and they have %s, which it doesn't know; rename the key, or write null for a missing value",
			input.List(absent), input.List(unknown))
	}
	builder := table.NewBuilder(slices.Concat(names, absent), options, notes)
	r.cells = make([]frame.Value, len(names))
	for _, record := range records {
		value, err := r.parse(record.text)
		if err != nil {
			builder.Reject(record.number, err)
			continue
		}
		clear(r.cells)
		r.digits = r.digits[:0]
		r.visit(value, r.fill)
		if err := builder.AddValues(record.number, r.cells); err != nil {
			return nil, nil, err
		}
	}
	parsed, err = builder.Table()
	return parsed, absent, err
}

// notIn returns those of some names that others lack.
func notIn(names, others []string) []string {
	present := make(map[string]bool, len(others))
	for _, name := range others {
		present[frame.LooseName(name)] = true
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return present[frame.LooseName(name)] })
}

func (r *reader) parse(record []byte) (*fastjson.Value, error) {
	if len(record) > maxRecord {
		return nil, fmt.Errorf("the record is longer than the limit of %d MiB; write one record for each row", maxRecord>>20)
	}
	value, err := r.parser.ParseBytes(record)
	if err != nil {
		value, err = r.parser.ParseBytes(toJSON(record))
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
			k.record, k.listed, k.joined = r.visits, 0, k.joined[:0]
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
	default:
		r.items += max(0, item+1-k.items)
		k.items = max(k.items, item+1)
	}
}

func (r *reader) fill(k *key, item int, value *fastjson.Value) {
	switch kind := value.Type(); {
	case kind == fastjson.TypeNull:
	case item < 0:
		r.cells[k.cell] = r.valueOf(value)
	case kind != fastjson.TypeString:
		r.cells[k.firstItem+item] = r.valueOf(value)
	default:
		k.joined = append(append(k.joined, ' '), value.GetStringBytes()...)
		r.cells[k.cell] = frame.Text(k.joined)
	}
}

// valueOf leaves a number as its digits, since they may be those of an id.
func (r *reader) valueOf(value *fastjson.Value) frame.Value {
	const pandasDate = "2006-01-02T15:04:05.000"
	text := value.GetStringBytes()
	switch kind := value.Type(); {
	case kind == fastjson.TypeNumber:
		start := len(r.digits)
		r.digits = value.MarshalTo(r.digits)
		if text = r.digits[start:]; bytes.EqualFold(text, []byte("nan")) {
			text = nil
		}
	case kind != fastjson.TypeString:
		return frame.Bool(kind == fastjson.TypeTrue)
	case len(text) == len(pandasDate) && text[10] == 'T':
		if moment, err := time.Parse(pandasDate, string(text)); err == nil {
			return frame.Time(moment)
		}
	}
	return frame.Text(text)
}
