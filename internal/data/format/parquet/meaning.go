package parquet

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"

	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
)

// maxDecimalBytes and maxScale are those of the widest decimals in use, of 256 bits.
const maxDecimalBytes, maxScale = 32, 76

// meaning says how a column's values are written as cells. With neither text nor moment, they are strings.
type meaning struct {
	text               func(cell, value []byte) []byte
	isNumber, isString bool
	moment             func(value []byte) time.Time
	// zone is nil for moments that are in no zone.
	zone *time.Location
}

func (c *column) spell(cell, value []byte) []byte {
	switch {
	case c.text != nil:
		return c.text(cell, value)
	case c.moment == nil:
		return append(cell, value...)
	case c.zone != nil:
		return spell.Zoned(cell, c.moment(value).In(c.zone))
	}
	return c.precision.Moment(cell, c.moment(value))
}

func number(text func(cell, value []byte) []byte) meaning { return meaning{text: text, isNumber: true} }

func meaningOf(e *format.SchemaElement, width int) meaning {
	decimal, isDecimal := e.LogicalType.Value.(*format.DecimalType)
	switch physical := e.Type.V; {
	case isDecimal:
		return decimals(physical, int(decimal.Scale))
	case converted(e, deprecated.Decimal):
		return decimals(physical, int(e.Scale.V))
	case physical == format.Boolean:
		return number(func(cell, value []byte) []byte { return spell.Bool(cell, value[0] != 0) })
	case physical == format.Float:
		return number(func(cell, value []byte) []byte {
			return spell.Float(cell, float64(math.Float32frombits(binary.LittleEndian.Uint32(value))), 32)
		})
	case physical == format.Double:
		return number(func(cell, value []byte) []byte {
			return spell.Float(cell, math.Float64frombits(binary.LittleEndian.Uint64(value)), 64)
		})
	case physical == format.Int32 || physical == format.Int64:
		return integers(e)
	case physical == format.Int96:
		return meaning{moment: func(value []byte) time.Time {
			const julianEpoch = 2440588
			return time.Unix((integer(value[8:])-julianEpoch)*secondsInDay, integer(value[:8])).UTC()
		}}
	case is[*format.StringType](e.LogicalType.Value), converted(e, deprecated.UTF8):
		return meaning{isString: true}
	case is[*format.Float16Type](e.LogicalType.Value) && width == 2:
		return number(half)
	case is[*format.UUIDType](e.LogicalType.Value) && width == 16:
		return meaning{text: func(cell, v []byte) []byte {
			return fmt.Appendf(cell, "%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:])
		}}
	}
	return meaning{}
}

const secondsInDay = 24 * 60 * 60

func integer(value []byte) int64 {
	if len(value) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(value)))
	}
	return int64(binary.LittleEndian.Uint64(value))
}

func integers(e *format.SchemaElement) meaning {
	unsigned := converted(e, deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64)
	switch logical := e.LogicalType.Value.(type) {
	case *format.IntType:
		unsigned = !logical.IsSigned
	case *format.TimeType:
		return clocks(logical.Unit.Value.Duration())
	case *format.TimestampType:
		m := meaning{moment: moments(logical.Unit.Value.Duration())}
		if logical.IsAdjustedToUTC {
			m.zone = time.UTC
		}
		return m
	}
	switch {
	case is[*format.DateType](e.LogicalType.Value), converted(e, deprecated.Date):
		return meaning{text: func(cell, value []byte) []byte {
			return spell.Days.Moment(cell, time.Unix(integer(value)*secondsInDay, 0).UTC())
		}}
	case converted(e, deprecated.TimeMillis):
		return clocks(time.Millisecond)
	case converted(e, deprecated.TimeMicros):
		return clocks(time.Microsecond)
	case converted(e, deprecated.TimestampMillis):
		return meaning{moment: moments(time.Millisecond)}
	case converted(e, deprecated.TimestampMicros):
		return meaning{moment: moments(time.Microsecond)}
	case unsigned:
		return number(func(cell, value []byte) []byte {
			return strconv.AppendUint(cell, uint64(integer(value))&(math.MaxUint64>>(64-8*len(value))), 10)
		})
	}
	return number(func(cell, value []byte) []byte { return strconv.AppendInt(cell, integer(value), 10) })
}

func moments(unit time.Duration) func([]byte) time.Time {
	inSecond := int64(time.Second / unit)
	return func(value []byte) time.Time {
		return time.Unix(integer(value)/inSecond, integer(value)%inSecond*int64(unit)).UTC()
	}
}

func clocks(unit time.Duration) meaning {
	moment := moments(unit)
	return meaning{text: func(cell, value []byte) []byte { return spell.Clock(cell, moment(value)) }}
}

// decimals writes every digit, so that the number is rounded once, as its text would be.
func decimals(physical format.Type, scale int) meaning {
	if scale < 0 || scale > maxScale {
		return meaning{}
	}
	var unscaled, wrap big.Int
	return number(func(cell, value []byte) []byte {
		switch {
		case physical == format.Int32 || physical == format.Int64:
			unscaled.SetInt64(integer(value))
		case len(value) == 0 || len(value) > maxDecimalBytes:
			return append(cell, "#NUM!"...)
		case value[0] >= 0x80: // two's complement
			unscaled.Sub(unscaled.SetBytes(value), wrap.Lsh(big.NewInt(1), uint(8*len(value))))
		default:
			unscaled.SetBytes(value)
		}
		if unscaled.Sign() < 0 {
			cell = append(cell, '-')
		}
		digits := fmt.Sprintf("%0*d", scale+1, unscaled.Abs(&unscaled))
		if cell = append(cell, digits[:len(digits)-scale]...); scale > 0 {
			cell = append(append(cell, '.'), digits[len(digits)-scale:]...)
		}
		return cell
	})
}

// half writes the fewest digits that lie nearer to a 16-bit float than to its neighbours.
func half(cell, value []byte) []byte {
	const infinity, mostDigits = 0x7c00, 5
	bits := binary.LittleEndian.Uint16(value)
	exact := fromHalf(bits)
	if size := bits & 0x7fff; size == 0 || size >= infinity {
		return spell.Float(cell, exact, 64)
	}
	for digits := 1; ; digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'e', digits-1, 64), 64)
		// A tie goes to the even neighbour.
		gap, next := math.Abs(short-exact), min(math.Abs(short-fromHalf(bits-1)), math.Abs(short-fromHalf(bits+1)))
		if digits == mostDigits || math.Abs(short) < 65520 && (gap < next || gap == next && bits%2 == 0) {
			return spell.Float(cell, short, 64)
		}
	}
}

func fromHalf(bits uint16) float64 { return float64(float16.Frombits(bits).Float32()) }
