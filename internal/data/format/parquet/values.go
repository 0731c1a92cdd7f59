package parquet

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"

	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

const secondsInDay = 24 * 60 * 60

// chooseValue sets how the column's values are read. It leaves that open for bytes that may not be text.
func (c *column) chooseValue(typ parquet.Type) {
	logical := cmp.Or(c.element.LogicalType.Value, cmp.Or(typ.LogicalType(), new(format.LogicalType)).Value)
	whole := func(v parquet.Value) int64 {
		if v.Kind() == parquet.Int32 {
			return int64(v.Int32())
		}
		return v.Int64()
	}
	moment := func(v parquet.Value, unit format.TimeUnit) time.Time {
		step := unit.Value.Duration()
		return time.Unix(whole(v)/int64(time.Second/step), whole(v)%int64(time.Second/step)*int64(step)).UTC()
	}
	switch logical := logical.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		c.value = text
	case *format.UUIDType:
		c.value = func(v parquet.Value) frame.Value {
			b := v.ByteArray()
			return frame.Text(fmt.Appendf(nil, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
		}
	case *format.DateType:
		c.value = func(v parquet.Value) frame.Value { return frame.Time(time.Unix(whole(v)*secondsInDay, 0).UTC()) }
	case *format.TimeType:
		c.value = func(v parquet.Value) frame.Value { return frame.Text(spell.Clock(nil, moment(v, logical.Unit))) }
	case *format.TimestampType:
		c.value = func(v parquet.Value) frame.Value {
			if logical.IsAdjustedToUTC {
				return frame.ZonedTime(moment(v, logical.Unit).In(cmp.Or(c.zone, time.UTC)))
			}
			return frame.Time(moment(v, logical.Unit))
		}
	case *format.Float16Type:
		c.value, c.spread = half, true
	case *format.DecimalType:
		c.value, c.spread = func(v parquet.Value) frame.Value { return decimal(v, whole(v), logical.Scale) }, true
	default:
		integer, _ := logical.(*format.IntType)
		if kind := typ.Kind(); kind != parquet.ByteArray && kind != parquet.FixedLenByteArray {
			c.value, c.spread = func(v parquet.Value) frame.Value { return plain(v, integer != nil && !integer.IsSigned) }, true
		}
	}
	c.spread = c.spread && c.repeated > 0
}

func text(v parquet.Value) frame.Value { return frame.Text(v.ByteArray()) }

func plain(v parquet.Value, unsigned bool) frame.Value {
	const julianEpoch = 2440588
	switch kind := v.Kind(); {
	case kind == parquet.Boolean:
		return frame.Bool(v.Boolean())
	case kind == parquet.Float:
		return frame.Float32(v.Float())
	case kind == parquet.Double:
		return frame.Number(v.Double())
	case kind == parquet.Int96:
		return frame.Time(time.Unix((int64(v.Int96()[2])-julianEpoch)*secondsInDay, v.Int96().Int64()).UTC())
	case kind == parquet.Int32 && unsigned:
		return frame.Int(int64(v.Uint32()))
	case kind == parquet.Int32:
		return frame.Int(int64(v.Int32()))
	case unsigned && v.Int64() < 0:
		return frame.Text(strconv.AppendUint(nil, v.Uint64(), 10))
	}
	return frame.Int(v.Int64())
}

// decimal goes through the number's digits, so that it is rounded once, as its text would be.
func decimal(v parquet.Value, whole int64, scale int32) frame.Value {
	const widest = 32
	unscaled := big.NewInt(whole)
	if v.Kind() > parquet.Int64 {
		stored := v.ByteArray()
		if len(stored) > widest {
			return frame.Text([]byte("#NUM!"))
		}
		if unscaled.SetBytes(stored); len(stored) > 0 && stored[0] >= 0x80 { // two's complement
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(stored))))
		}
	}
	if scale == 0 {
		return frame.Text(unscaled.Append(nil, 10))
	}
	value, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", unscaled, -scale), 64)
	return frame.Number(value)
}

// half returns the shortest decimal that rounds to a 16-bit float, which is what its CSV file has.
func half(v parquet.Value) frame.Value {
	exact := float16.Frombits(binary.LittleEndian.Uint16(v.ByteArray()))
	for digits := 1; ; digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(float64(exact.Float32()), 'g', digits, 64), 64)
		if float16.Fromfloat32(float32(short)) == exact || exact.IsNaN() {
			return frame.Number(short)
		}
	}
}
