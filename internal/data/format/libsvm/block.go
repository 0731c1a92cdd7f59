package libsvm

import (
	"bytes"
	"fmt"
	"math"
	"sort"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// block is the rows of one piece of the file.
type block struct {
	Summary
	firstLine, firstRow int
	labels              label.Column
	lines, starts       []int32
	indices             []int32
	values              []float32
}

// isSpace also takes control characters, such as the Ctrl-Z that ends a file from DOS.
func isSpace(b byte) bool { return b <= ' ' && b != 0 }

func (b *block) parse(text []byte, bad *input.BadRows) {
	entries := bytes.Count(text, []byte(":"))
	b.indices, b.values = make([]int32, 0, entries), make([]float32, 0, entries)
	b.starts, b.Highest = []int32{0}, -1
	for number := b.firstLine; len(text) > 0; number++ {
		var line []byte
		line, text, _ = bytes.Cut(text, []byte("\n"))
		summary, entries := b.Summary, len(b.indices)
		if err := b.parseLine(line, number); err != nil {
			bad.Add(number, fmt.Errorf("line %d: %w", number, err))
			b.Summary, b.indices, b.values = summary, b.indices[:entries], b.values[:entries]
			b.endRow(nil, number)
		}
	}
}

func (b *block) parseLine(line []byte, number int) error {
	line, _, _ = bytes.Cut(line, []byte("#"))
	line = skipSpace(bytes.TrimPrefix(line, []byte(input.BOM))) // files are joined with cat
	if len(line) == 0 {
		return nil
	}
	name := firstField(line)
	switch {
	case bytes.IndexByte(name, ':') >= 0:
		name = nil
	case bytes.IndexByte(name, ',') >= 0:
		return fmt.Errorf("the row has several labels, %s; multi-label data is not supported, since a row must have one class", input.Quote(name))
	case bytes.IndexByte(name, 0) >= 0:
		return fmt.Errorf("%s is binary data, not a label", input.Quote(name))
	}
	start := len(b.indices)
	tidy, err := b.parseEntries(line[len(name):])
	if err != nil {
		return err
	}
	if !tidy {
		if err := b.tidyRow(start, number); err != nil {
			return err
		}
	}
	b.endRow(name, number)
	return nil
}

func (b *block) endRow(name []byte, line int) {
	b.labels.Add(name)
	b.lines = append(b.lines, int32(line))
	b.starts = append(b.starts, int32(len(b.indices)))
}

// parseEntries appends a line's entries. They are tidy if they ascend and none is zero or missing.
func (b *block) parseEntries(line []byte) (tidy bool, err error) {
	indices, values := b.indices, b.values
	previous, highest := -1, b.Highest
	tidy = true
	for line = skipSpace(line); len(line) > 0; line = skipSpace(line) {
		index, at := 0, 0
		for ; at < len(line) && line[at]-'0' < 10 && index <= input.MaxFeatures; at++ {
			index = index*10 + int(line[at]-'0')
		}
		if at == 0 || at == len(line) || line[at] != ':' || index > input.MaxFeatures {
			field := firstField(line)
			if !bytes.HasPrefix(field, []byte("qid:")) {
				return false, badIndex(field, index)
			}
			b.HasQuery, line = true, line[len(field):]
			continue
		}
		wide, length := input.ScanNumber(line[at+1:])
		end := at + 1 + length
		if length == 0 || end < len(line) && !isSpace(line[end]) {
			text := firstField(line[at+1:])
			if !input.IsNotFinite(text) {
				return false, fmt.Errorf("the value of feature %d is %s, which is not a number", index, input.Quote(text))
			}
			wide, end, tidy = math.NaN(), at+1+len(text), false
		}
		if math.Abs(wide) > math.MaxFloat32 {
			return false, fmt.Errorf("the value of feature %d is %s, which is too large for float32", index, input.Quote(line[at+1:end]))
		}
		value := float32(wide)
		if index <= previous || value == 0 {
			tidy = false
		}
		if index == 0 {
			b.HasZero = true
		}
		previous, highest = index, max(highest, index)
		indices, values = append(indices, int32(index)), append(values, value)
		line = line[end:]
	}
	b.indices, b.values, b.Highest = indices, values, highest
	return tidy, nil
}

func badIndex(field []byte, index int) error {
	if index > input.MaxFeatures && bytes.IndexByte(field, ':') >= 0 {
		return fmt.Errorf("the index of %s is above the limit of %d features", input.Quote(field), input.MaxFeatures)
	}
	return fmt.Errorf("%s is not an entry of the form index:value, with a whole index from 0 up", input.Quote(field))
}

// tidyRow sorts the last row, adds up the values of a repeated index, and drops zeros.
func (b *block) tidyRow(start, line int) error {
	indices, values := b.indices[start:], b.values[start:]
	sort.Stable(byIndex{indices, values})
	kept, repeated, gaps := 0, false, false
	for i := 0; i < len(indices); {
		index, sum := indices[i], float64(values[i])
		for i++; i < len(indices) && indices[i] == index; i++ {
			sum, repeated = sum+float64(values[i]), true
		}
		if math.Abs(sum) > math.MaxFloat32 {
			return fmt.Errorf("the values of feature %d add up to a number too large for float32", index)
		}
		if gaps = gaps || math.IsNaN(sum); float32(sum) != 0 {
			indices[kept], values[kept] = index, float32(sum)
			kept++
		}
	}
	b.indices, b.values = b.indices[:start+kept], b.values[:start+kept]
	if repeated {
		b.Repeated.Add(line)
	}
	if gaps {
		b.Gaps.Add(line)
	}
	return nil
}

type byIndex struct {
	indices []int32
	values  []float32
}

func (r byIndex) Len() int           { return len(r.indices) }
func (r byIndex) Less(i, j int) bool { return r.indices[i] < r.indices[j] }
func (r byIndex) Swap(i, j int) {
	r.indices[i], r.indices[j] = r.indices[j], r.indices[i]
	r.values[i], r.values[j] = r.values[j], r.values[i]
}

func skipSpace(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
		text = text[1:]
	}
	return text
}

func firstField(text []byte) []byte {
	for i, b := range text {
		if isSpace(b) {
			return text[:i]
		}
	}
	return text
}
