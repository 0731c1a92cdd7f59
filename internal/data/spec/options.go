package spec

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// Options settle what a reader would otherwise guess. The zero value guesses everything.
// A column is given by its name, or by its number from 1. Errors and notes call each field by its flag: SkipBad is --skip-bad.
type Options struct {
	// Test is the path of the test data. Without it, a part of the training data is held out.
	Test string `json:"test,omitempty"`
	// HoldOut is the size of that part, between 0 and 1. Zero means a fifth.
	HoldOut float64 `json:"holdout,omitempty"`
	// Seed picks that part.
	Seed uint64 `json:"seed"`
	// Group is a column whose equal values stay on one side of every split, such as a patient's id. Empty looks for an
	// id that repeats. Copies of a row stay together too, unless Group is "none".
	Group string `json:"group,omitempty"`
	// Time is a column of dates or numbers. The latest rows are then held out.
	Time string `json:"time,omitempty"`

	// Label is a table's label column, or the label array of a NumPy archive.
	Label string `json:"label,omitempty"`
	// Task is "classification" or "regression". Empty leaves it to a rule on the labels.
	Task string `json:"task,omitempty"`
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
	// "bins" also cuts a table's numbers into ramps, as [model.Column.Encode] describes. Empty is "standard".
	Scaling string `json:"scaling,omitempty"`
	// Features is "auto" to have dates, units, codes, target means, useless columns and sentinels found in the training rows.
	// With "plain", or empty, a column is read as numbers, categories or words.
	Features string `json:"features,omitempty"`
	// Encoder is the pretrained encoder for pictures and free text: "auto", "none", a name on Hugging Face's hub, or a folder.
	// Empty is "none", but with a text's words alone, and not their pairs and runs of characters.
	Encoder string `json:"encoder,omitempty"`

	runner *embedding.Runner
}

// The values of Encoder that name none.
const (
	AutoEncoder = "auto"
	NoEncoder   = "none"
)

// NamesEncoder reports whether the options ask for one encoder in particular.
func NamesEncoder(o Options) bool {
	return o.Encoder != "" && o.Encoder != AutoEncoder && o.Encoder != NoEncoder
}

// WithRunner returns options under which encoders run as this says.
func WithRunner(o Options, runner embedding.Runner) Options {
	o.runner = &runner
	return o
}

// RunnerOf returns what WithRunner was given, or else the zero value.
func RunnerOf(o Options) embedding.Runner { return *cmp.Or(o.runner, new(embedding.Runner)) }

// NoGroups is the Group that splits rows at random.
const NoGroups = "none"

// The values of Options.Features.
const (
	AutoFeatures  = "auto"
	PlainFeatures = "plain"
)

// DefaultHoldOut stands for a HoldOut of zero.
const DefaultHoldOut = 0.2

// MaxSampleSize is the limit on the values in one image, as the network sees it.
const MaxSampleSize = 1 << 24

// Validate checks the options that can be checked without the data.
func (o Options) Validate() error {
	if !(o.HoldOut >= 0 && o.HoldOut < 1) {
		return fmt.Errorf("--holdout must lie between 0 and 1, not %v", o.HoldOut)
	}
	if o.Task != "" && o.Task != task.Classification && o.Task != task.Regression {
		return fmt.Errorf("--task must be classification or regression, not %q", o.Task)
	}
	if o.Header != "" && o.Header != "yes" && o.Header != "no" {
		return fmt.Errorf("--header must be yes or no, not %q", o.Header)
	}
	if o.Decimal != "" && o.Decimal != "." && o.Decimal != "," {
		return fmt.Errorf(`--decimal must be "." or ",", not %q`, o.Decimal)
	}
	if !slices.Contains([]string{"", scaling.Standard, scaling.Robust, scaling.Bins}, o.Scaling) {
		return fmt.Errorf("--scaling must be standard, robust or bins, not %q", o.Scaling)
	}
	if o.Features != "" && o.Features != AutoFeatures && o.Features != PlainFeatures {
		return fmt.Errorf("--features must be auto or plain, not %q", o.Features)
	}
	if o.NoHoldOut && o.HoldOut != 0 {
		return errors.New("--holdout cannot be both 0 and another fraction")
	}
	if _, err := input.Decoder(o.Encoding); err != nil {
		return err
	}
	if _, err := o.SeparatorByte(); err != nil {
		return err
	}
	if o.Shape == (model.Shape{}) {
		return nil
	}
	return checkShape(o.Shape)
}

// formatOptions names the options that are set, of those that only some formats have a use for.
func (o Options) formatOptions() []string {
	set := map[string]bool{
		"label": o.Label != "", "shape": o.Shape != model.Shape{}, "ignore": len(o.Ignore) > 0, "categorical": len(o.Categorical) > 0,
		"missing": len(o.Missing) > 0, "header": o.Header != "", "separator": o.Separator != "", "decimal": o.Decimal != "",
		"sheet": o.Sheet != "",
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(set)), func(name string) bool { return !set[name] })
}

// SeparatorByte returns the separator as a byte, or 0 where it is to be guessed.
func (o Options) SeparatorByte() (byte, error) {
	switch o.Separator {
	case "":
		return 0, nil
	case "tab", `\t`:
		return '\t', nil
	case "space":
		return ' ', nil
	}
	if len(o.Separator) != 1 || strings.ContainsAny(o.Separator, "\"\r\n\x00") {
		return 0, fmt.Errorf("--separator must be tab, space or one ASCII character other than a quote, not %q", o.Separator)
	}
	return o.Separator[0], nil
}

func checkShape(shape model.Shape) error {
	if shape.Channels < 0 || shape.Height < 1 || shape.Width < 1 {
		return fmt.Errorf("shape %v is empty", shape)
	}
	if float64(max(shape.Channels, 1))*float64(shape.Height)*float64(shape.Width) > MaxSampleSize {
		return fmt.Errorf("an image of %d×%d pixels has more than the limit of %d values", shape.Height, shape.Width, MaxSampleSize)
	}
	return nil
}
