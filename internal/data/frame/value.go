package frame

import (
	"math"
	"strconv"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
)

// Value is a cell whose type its file knows. The zero value is missing.
type Value struct {
	kind   Kind
	zoned  bool
	number float64
	moment time.Time
	// text is also a picture's content.
	text []byte
	name string
}

// valueBytes is the memory that a value of each kind takes, beside its text.
var valueBytes = [...]int{TextKind: 0, NumberKind: 6, TimeKind: 22, PictureKind: 54}

// Text returns a value of text, which is missing if it is empty.
func Text(text []byte) Value { return Value{text: Trim(text)} }

// Number returns a number, which is missing if it is NaN.
func Number(x float64) Value {
	if math.IsNaN(x) {
		return Value{}
	}
	return Value{kind: NumberKind, number: x}
}

// Float32 returns the shortest decimal that rounds to x, so that a table gives the same model as its CSV file does.
func Float32(x float32) Value {
	var digits [32]byte
	widened, _ := strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], float64(x), 'e', -1, 32)), 64)
	return Number(widened)
}

// Int returns a whole number. One that float64 would round is an id or a code, and so is text.
func Int(n int64) Value {
	if n > 1<<53 || n < -1<<53 {
		return Text(strconv.AppendInt(nil, n, 10))
	}
	return Number(float64(n))
}

var trueText, falseText = []byte("True"), []byte("False")

// Bool returns one of the categories True and False.
func Bool(b bool) Value {
	if b {
		return Value{text: trueText}
	}
	return Value{text: falseText}
}

// Time returns a date or a moment that has no time zone.
func Time(t time.Time) Value { return Value{kind: TimeKind, moment: t} }

// ZonedTime returns a moment with its offset from UTC.
func ZonedTime(t time.Time) Value { return Value{kind: TimeKind, moment: t, zoned: true} }

// PictureBytes returns the content of an image file, and its name if it has one.
func PictureBytes(content []byte, name string) Value {
	return Value{kind: PictureKind, text: content, name: name}
}

func (v Value) isMissing() bool { return v.kind == TextKind && len(v.text) == 0 }

// Spell writes the value as a CSV file has it.
func (v Value) Spell() []byte {
	switch {
	case v.kind == NumberKind:
		return spell.Float(nil, v.number, 64)
	case v.zoned:
		return spell.Zoned(nil, v.moment)
	case v.kind == TimeKind:
		return spell.PrecisionOf(v.moment).Moment(nil, v.moment)
	case v.kind == PictureKind:
		return []byte(v.name)
	}
	return v.text
}

// Value returns a row's cell, for another frame to take.
func (c *Column) Value(row int) Value {
	switch {
	case c.Kind == NumberKind:
		return Number(c.typed(row))
	case c.Kind == TimeKind && !c.times[row].IsZero():
		return Value{kind: TimeKind, moment: c.times[row], zoned: c.zoned}
	case c.Kind == PictureKind:
		return PictureBytes(c.Pictures[row].Content, c.Pictures[row].Path)
	}
	return Value{text: c.Cell(row)}
}

// add gives the column the kind of its first value. Values of several kinds become text.
func (c *Column) add(v Value) {
	if v.kind != c.Kind && !v.isMissing() {
		kind := TextKind
		if c.IsEmpty() {
			kind = v.kind
		}
		c.become(kind)
	}
	switch c.Kind {
	case NumberKind:
		if v.isMissing() {
			v.number = math.NaN()
		}
		c.countTyped(len(c.numbers), v.number)
		c.numbers = append(c.numbers, v.number)
	case TimeKind:
		if !v.isMissing() {
			c.count(len(c.times), notNumber, 0)
			c.precision, c.zoned = max(c.precision, spell.PrecisionOf(v.moment)), v.zoned
		}
		c.times = append(c.times, v.moment)
	case PictureKind:
		c.Pictures = append(c.Pictures, Picture{Path: v.name, Content: append([]byte{}, v.text...)})
		c.cells.add(v.Spell())
	default:
		c.cells.add(v.Spell())
	}
}

// become turns the rows so far into text, or an empty column into another kind.
func (c *Column) become(kind Kind) {
	if kind == c.Kind {
		return
	}
	c.frame.ahead.Wait()
	old := *c
	*c = Column{Name: c.Name, Kind: kind, Nominal: c.Nominal, frame: c.frame, position: c.position}
	for row := range c.frame.Len() {
		c.add(Text(old.Cell(row)))
	}
}
