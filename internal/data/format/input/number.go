package input

import (
	"bytes"
	"math"
	"strconv"
)

// ScanNumber reads a decimal number from the start of text, and returns it with its length, which is 0 where
// there is none. It takes no hexadecimal, NaN or "inf". A number too large comes back infinite.
func ScanNumber(text []byte) (value float64, length int) {
	for length < len(text) && (text[length]-'0' < 10 || isNumberMark(text[length])) {
		length++
	}
	// strconv allocates its errors, and most cells that are no numbers can do without one.
	if length == 0 || text[0]|0x20 == 'e' {
		return 0, 0
	}
	value, err := strconv.ParseFloat(string(text[:length]), 64)
	if err != nil && !math.IsInf(value, 0) {
		return 0, 0
	}
	return value, length
}

func isNumberMark(b byte) bool { return b == '.' || b == '-' || b == '+' || b|0x20 == 'e' }

// ParseNumber reads text that is one decimal number and nothing else.
func ParseNumber(text []byte) (float64, bool) {
	value, length := ScanNumber(text)
	return value, length > 0 && length == len(text)
}

// IsNotFinite reports whether text is NaN or an infinity, in any case and with any sign.
func IsNotFinite(text []byte) bool {
	for len(text) > 0 && (text[0] == '+' || text[0] == '-') {
		text = text[1:]
	}
	if len(text) == 0 || text[0]|0x20 != 'n' && text[0]|0x20 != 'i' {
		return false
	}
	return bytes.EqualFold(text, []byte("nan")) || bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("infinity"))
}
