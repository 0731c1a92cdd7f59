package xlsx

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// kind is what a stored value means. A workbook stores dates and booleans as numbers.
type kind uint8

const (
	plain kind = iota
	boolean
	date
	clock
)

func (w *workbook) kindOf(storage string, style uint) kind {
	switch {
	case storage == "b":
		return boolean
	case storage == "d":
		return date
	case (storage == "" || storage == "n") && style < uint(len(w.styles)):
		return w.styles[style]
	}
	return plain
}

func styleKinds(file *excelize.File) []kind {
	if file.Styles == nil || file.Styles.CellXfs == nil {
		return nil
	}
	custom := make(map[int]kind)
	if formats := file.Styles.NumFmts; formats != nil {
		for _, format := range formats.NumFmt {
			custom[format.NumFmtID] = customKind(format.FormatCode)
		}
	}
	kinds := make([]kind, len(file.Styles.CellXfs.Xf))
	for i, style := range file.Styles.CellXfs.Xf {
		if style.NumFmtID == nil {
			continue
		}
		var isCustom bool
		if kinds[i], isCustom = custom[*style.NumFmtID]; !isCustom {
			kinds[i] = builtInKind(*style.NumFmtID)
		}
	}
	return kinds
}

// builtInKind follows ECMA-376, part 1, 18.8.30. The formats from 27 to 36 and from 50 to 58 are East Asian.
func builtInKind(id int) kind {
	switch {
	case id >= 18 && id <= 21, id == 32, id == 33, id == 45, id == 47:
		return clock
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return date
	}
	return plain
}

var (
	// literals matches what a format shows as it is, and its colours, conditions and locales.
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard|am/pm`)
	elapsed  = regexp.MustCompile(`\[(h+|m+|s+)\]`)
)

// customKind leaves a duration as its number of days.
func customKind(format string) kind {
	format = strings.ToLower(format)
	codes := literals.ReplaceAllString(format, "")
	switch {
	case elapsed.MatchString(format), strings.ContainsAny(codes, "#?"), strings.HasPrefix(codes, "0"):
		return plain
	case strings.ContainsAny(codes, "yd"):
		return date
	case strings.ContainsAny(codes, "hs"):
		return clock
	case strings.Contains(codes, "mm"):
		return date
	}
	return plain
}

// moment reads a date that is stored as days or in ISO 8601, to the millisecond, which is all that Excel keeps.
func (w *workbook) moment(stored string) (time.Time, bool) {
	const lastDay, dayMillis = 2958465, 24 * 60 * 60 * 1000 // 9999-12-31
	days, isNumber := input.ParseNumber([]byte(stored))
	if !isNumber {
		for _, layout := range []string{"2006-01-02T15:04:05", time.RFC3339, time.DateOnly} {
			if moment, err := time.Parse(layout, stored); err == nil {
				return moment, true
			}
		}
		return time.Time{}, false
	}
	epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if w.is1904 {
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	} else if days >= 1 && days < 60 {
		days++ // Excel counts a 29 February 1900
	}
	return time.UnixMilli(epoch.UnixMilli() + int64(math.Round(days*dayMillis))).UTC(), math.Abs(days) < lastDay+1
}
