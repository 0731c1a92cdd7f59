// Package table reads CSV and its kin as people save them, and builds the frames of the other formats of table.
// It states each guess in a note, and where a guess could be wrong it fails and names the flag that settles it.
package table

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// Options settle what Parse would otherwise guess.
type Options struct {
	Separator byte   // ' ' stands for any run of spaces and tabs
	Decimal   byte   // '.' or ','
	Header    string // "yes" or "no"
	// Names are names that the header is expected to have.
	Names []string
	// Missing lists further spellings of a missing value.
	Missing []string
	// Unit is what a message counts to name a place, such as "row". Empty is "line".
	Unit string
	// Pixels says that images are expected, which may be lists of numbers.
	Pixels bool
	// OneFeature says that each line may be one cell of text or pixels, and Classes what may stand beside it as a label.
	OneFeature bool
	Classes    []string
	// UsePart, if not nil, is given the frame whenever it holds PartBytes. The frame then starts again with the
	// next rows, and keeps its columns and its Bad. Parse returns the last part.
	UsePart   func(*frame.Frame) error
	PartBytes int
}

func (o Options) expects(cell []byte) bool {
	return len(cell) > 0 && slices.ContainsFunc(o.Names, func(name string) bool { return frame.LooseName(name) == frame.LooseName(string(cell)) })
}

func (o Options) cells() frame.Options {
	return frame.Options{Decimal: o.Decimal, Missing: o.Missing, Unit: o.Unit}
}

func (o Options) unit() string { return cmp.Or(o.Unit, "line") }

func (o Options) place(line int) string { return o.cells().Place(line) }
