package dataset

import (
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/model"
)

// DefaultHoldOut is a fifth: the part that Open holds out unless Options.HoldOut is set.
const DefaultHoldOut = read.DefaultHoldOut

// Options settle what a reader would otherwise guess. The zero value guesses everything.
// A column is given by its name, or by its number from 1.
type Options struct {
	// Test is the path of the test data. Without it, a part of the training data is held out.
	Test string `json:"test,omitempty"`
	// HoldOut is the size of that part, between 0 and 1. Zero means a fifth.
	HoldOut float64 `json:"holdout,omitempty"`
	// Seed picks that part.
	Seed uint64 `json:"seed"`
	// Label is a table's label column, or the label array of a NumPy archive.
	Label string `json:"label,omitempty"`
	// Shape is the size that image files are scaled to, or that of the image in each row of a
	// table or an array. With no Channels, the data decides them.
	Shape model.Shape `json:"shape,omitzero"`
	// Ignore lists columns to leave out.
	Ignore []string `json:"ignore,omitempty"`
	// Categorical lists columns to encode one-hot, whatever they hold.
	Categorical []string `json:"categorical,omitempty"`
	// Missing lists further spellings of a missing value, such as "unknown" or "-999".
	Missing []string `json:"missing,omitempty"`
	// Header is "yes" or "no": whether a table's first row names its columns.
	Header string `json:"header,omitempty"`
	// Separator is the character between a table's cells, or "tab" or "space".
	Separator string `json:"separator,omitempty"`
	// Decimal is a table's decimal mark, "." or ",".
	Decimal string `json:"decimal,omitempty"`
	// Sheet is the sheet of a workbook, by its name or its number from 1.
	Sheet string `json:"sheet,omitempty"`
	// Encoding is that of text which is not UTF-8 and has no byte-order mark, such as "windows-1252" or "gbk".
	Encoding string `json:"encoding,omitempty"`
	// SkipBad leaves out the rows and images that cannot be read, with a note.
	SkipBad bool `json:"skip_bad,omitempty"`
	// NoHoldOut trains on every row where there is no test data. The set's Test is then its Train.
	NoHoldOut bool `json:"no_holdout,omitempty"`
	// Scaling says how numbers become inputs. With "standard", a table's have mean 0 and deviation 1, and a LIBSVM
	// file's stay as they are. "robust" departs from that where outliers or scales would spoil training.
	// "bins" also cuts a table's numbers into ramps, as [model.Column.Encode] describes. With any of the three, a
	// table whose inputs are mostly zeros may come as sparse rows. Empty is "standard" with dense rows,
	// and with free text left out unless it is the only feature.
	Scaling string `json:"scaling,omitempty"`
	// FirstRules guesses as the first release did, so that its runs and studies find the same data again.
	FirstRules bool `json:"-"`
}

// Validate checks the options that can be checked without the data.
func (o Options) Validate() error { return read.Options(o).Validate() }
