package input

import (
	"bytes"
	"strconv"
)

var exactPowers = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// ScanNumber reads a decimal number from the start of text, and returns it with its length,
// which is 0 where there is none. It takes no hexadecimal, NaN or "inf"; a number too large
// comes back infinite. The value is that of strconv.ParseFloat, and usually much sooner.
func ScanNumber(text []byte) (value float64, length int) {
	at := 0
	negative := len(text) > 0 && text[0] == '-'
	if negative || len(text) > 0 && text[0] == '+' {
		at++
	}
	var mantissa uint64
	start := at
	for ; at < len(text) && text[at]-'0' < 10; at++ {
		mantissa = mantissa*10 + uint64(text[at]-'0')
	}
	digits, exponent := at-start, 0
	if at < len(text) && text[at] == '.' {
		at++
		start = at
		for ; at < len(text) && text[at]-'0' < 10; at++ {
			mantissa = mantissa*10 + uint64(text[at]-'0')
		}
		digits, exponent = digits+at-start, start-at
	}
	if digits == 0 {
		return 0, 0
	}
	if at < len(text) && text[at]|0x20 == 'e' {
		written, size := scanExponent(text[at:])
		at, exponent = at+size, exponent+written
	}
	// One operation on two exact float64 values rounds correctly; anything else needs more care.
	if digits > 19 || mantissa > 1<<53 || exponent < -22 || exponent > 22 {
		value, _ = strconv.ParseFloat(string(text[:at]), 64) // the only error is overflow, to ±Inf
		return value, at
	}
	if exponent < 0 {
		value = float64(int64(mantissa)) / exactPowers[-exponent]
	} else {
		value = float64(int64(mantissa)) * exactPowers[exponent]
	}
	if negative {
		value = -value
	}
	return value, at
}

// scanExponent reads "e-12". Its length is 0 where no digit follows the e.
func scanExponent(text []byte) (exponent, length int) {
	at, sign := 1, 1
	if at < len(text) && (text[at] == '-' || text[at] == '+') {
		if text[at] == '-' {
			sign = -1
		}
		at++
	}
	start := at
	for ; at < len(text) && text[at]-'0' < 10; at++ {
		exponent = min(exponent*10+int(text[at]-'0'), 1<<20)
	}
	if at == start {
		return 0, 0
	}
	return sign * exponent, at
}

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
