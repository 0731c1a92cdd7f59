package frame

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// IsAbsent recognises a missing value in any column.
func IsAbsent(cell []byte) bool {
	switch string(cell) {
	case "", "?", "NA", "N/A", "n/a", "#N/A", "#NV", "<NA>", "null", "NULL", `\N`:
		return true
	}
	return false
}

// IsGap recognises a missing value among numbers. Among words, "None" or "-" is a category.
func IsGap(cell []byte) bool {
	switch string(cell) {
	case "-", "--", "–", "—", ".", "na", "n.a.", "N.A.", "None", "none", "Null", "missing":
		return true
	}
	return IsAbsent(cell)
}

// spreadsheetError matches #DIV/0!, #NAME? and their kin in any language, and LibreOffice's Err:502.
var spreadsheetError = regexp.MustCompile(`^(#[¡¿]?\p{Lu}[\p{Lu}0-9/_.]*[!?]|#\p{Lu}/\p{Lu}|#NV|#NA|#N/A N/A|#NOME|#Error|#Num!|#GETTING_DATA|#{3,}|Err:\d{3})$`)

// IsSpreadsheetError recognises what a formula leaves when it fails.
func IsSpreadsheetError(cell []byte) bool {
	return len(cell) > 2 && (cell[0] == '#' || cell[0] == 'E' && cell[1] == 'r') && spreadsheetError.Match(cell)
}

// IsFailure recognises what a failed computation leaves behind.
func IsFailure(cell []byte) bool {
	switch string(cell) {
	case "∞", "-∞", "+∞", "-nan(ind)", "1.#INF", "-1.#INF", "1.#QNAN", "-1.#QNAN", "1.#IND", "-1.#IND": // the last as Microsoft's C writes them
		return true
	case "NaT", "Na", "N/a", "n/A":
		return true
	}
	return input.IsNotFinite(bytes.TrimSuffix(cell, []byte("%"))) || IsSpreadsheetError(cell)
}

var (
	decoration = strings.NewReplacer("$", "", "€", "", "£", "", "¥", "", "₹", "", "−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'")
	// grouped matches digits in threes, or in twos and a last three as in India.
	grouped = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[+-]?[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3}|( \d{3})+|('\d{3})+)(\.\d*)?$`),
		',': regexp.MustCompile(`^[+-]?[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)(,\d*)?$`),
	}
)

// parseNumber reads a cell as a spreadsheet shows it, given its decimal mark: with thousands
// separators, a currency sign, a percent sign, or parentheses for a negative amount.
func parseNumber(cell []byte, mark byte) (float64, bool) {
	if value, ok := ParsePlain(cell, mark); ok {
		return value, true
	}
	if !mayBeNumber(cell) {
		return 0, false
	}
	text := strings.Trim(decoration.Replace(width.Fold.String(string(cell))), " '")
	sign, divisor := 1.0, 1.0
	if strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")") {
		text, sign = strings.TrimSpace(text[1:len(text)-1]), -1
	} else if amount, ok := strings.CutSuffix(text, "-"); ok && !strings.HasPrefix(text, "-") {
		text, sign = amount, -1
	}
	if share, ok := strings.CutSuffix(text, "%"); ok {
		text, divisor = strings.TrimSpace(share), 100
	}
	if grouped[mark].MatchString(text) {
		text = strings.Map(func(r rune) rune {
			if r != rune(mark) && strings.ContainsRune(".,' ", r) {
				return -1
			}
			return r
		}, text)
	}
	if divisor != 1 && !strings.ContainsAny(text, "eE") {
		text, divisor = text+"e-2", 1 // 7% is then 0.07 to the last bit
	}
	value, ok := ParsePlain([]byte(text), mark)
	return sign * value / divisor, ok
}

// mayBeNumber spares words, dates and times the slow tests.
func mayBeNumber(cell []byte) bool {
	if len(cell) == 0 || len(cell) > 64 || cell[0]|0x20-'a' < 26 {
		return false
	}
	for i, b := range cell {
		betweenDigits := i > 0 && i+1 < len(cell) && cell[i-1]-'0' < 10 && cell[i+1]-'0' < 10
		if b|0x20-'a' < 26 && b|0x20 != 'e' || b == ':' || b == '/' || b == '-' && betweenDigits {
			return false
		}
	}
	return bytes.ContainsAny(cell, "0123456789０１２３４５６７８９")
}

// ParsePlain reads a number that has only a sign, digits, this decimal mark and an exponent.
func ParsePlain(cell []byte, mark byte) (float64, bool) {
	if mark == '.' {
		return input.ParseNumber(cell)
	}
	var buffer [32]byte
	swapped := append(buffer[:0], cell...)
	for i, b := range swapped {
		switch b {
		case '.':
			return 0, false
		case ',':
			swapped[i] = '.'
		}
	}
	return input.ParseNumber(swapped)
}

// IsMissingNumber recognises what stands for no value among numbers.
func IsMissingNumber(cell []byte) bool { return IsGap(cell) || IsFailure(cell) }

// LooksNumeric reports whether a cell is a number with either decimal mark.
func LooksNumeric(cell []byte) bool {
	kind, _ := readingOf(cell)
	return kind != notNumber
}

// reading is what a cell says about the decimal mark.
type reading int

const (
	notNumber   reading = iota
	eitherMark          // 12, or 1 234
	pointOnly           // 1.5, or 1,234.5
	commaOnly           // 1,5, or 1.234,5
	pointUnsure         // 1.234
	commaUnsure         // 1,234
	readings
)

// readingOf also returns the cell's value, with a decimal point where that fits.
func readingOf(cell []byte) (reading, float64) {
	if value, ok := input.ParseNumber(cell); ok {
		return plainReading(cell), value
	}
	if !mayBeNumber(cell) {
		return notNumber, 0
	}
	if value, ok := ParsePlain(cell, ','); ok && (len(cell) < 4 || cell[len(cell)-4] != ',') {
		return commaOnly, value
	}
	return fullReading(cell)
}

// plainReading is fullReading for a number that has only a sign, digits, a point and an exponent.
func plainReading(cell []byte) reading {
	if cell[0] == '-' || cell[0] == '+' {
		cell = cell[1:]
	}
	point := 0
	for point < len(cell) && cell[point] != '.' {
		point++
	}
	switch {
	case point == len(cell):
		return eitherMark
	case point != len(cell)-4 || point == 0 || point > 3 || cell[0] == '0' || cell[point+1] > '9' || cell[point+2] > '9':
		return pointOnly
	}
	return pointUnsure
}

func fullReading(cell []byte) (reading, float64) {
	byPoint, pointFits := parseNumber(cell, '.')
	byComma, commaFits := parseNumber(cell, ',')
	switch {
	case !pointFits && !commaFits:
		return notNumber, 0
	case !commaFits:
		return pointOnly, byPoint
	case !pointFits:
		return commaOnly, byComma
	case byPoint == byComma:
		return eitherMark, byPoint
	case bytes.IndexByte(cell, '.') >= 0:
		return pointUnsure, byPoint
	}
	return commaUnsure, byPoint
}

// Trim drops the spaces and the invisible marks around a cell.
func Trim(cell []byte) []byte {
	isPlain := func(b byte) bool { return b > ' ' && b < 0x80 }
	if len(cell) == 0 || isPlain(cell[0]) && isPlain(cell[len(cell)-1]) {
		return cell
	}
	return bytes.TrimFunc(cell, isInvisible)
}

func isInvisible(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' }

// HasDigit reports whether there is one.
func HasDigit(cell []byte) bool { return bytes.ContainsAny(cell, "0123456789") }
