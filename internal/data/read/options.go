package read

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/model"
)

// DefaultHoldOut stands for a HoldOut of zero.
const DefaultHoldOut = 0.2

const maxSampleSize = 1 << 24 // values in one image as the network sees it

// Validate checks the options that can be checked without the data.
func (o Options) Validate() error {
	if !(o.HoldOut >= 0 && o.HoldOut < 1) {
		return fmt.Errorf("Options.HoldOut must lie between 0 and 1, not %v", o.HoldOut)
	}
	if o.Header != "" && o.Header != "yes" && o.Header != "no" {
		return fmt.Errorf("Options.Header must be yes or no, not %q", o.Header)
	}
	if o.Decimal != "" && o.Decimal != "." && o.Decimal != "," {
		return fmt.Errorf(`Options.Decimal must be "." or ",", not %q`, o.Decimal)
	}
	if !slices.Contains([]string{"", scaling.Standard, scaling.Robust, scaling.Bins}, o.Scaling) {
		return fmt.Errorf("Options.Scaling must be standard, robust or bins, not %q", o.Scaling)
	}
	if o.NoHoldOut && o.HoldOut != 0 {
		return errors.New("Options.HoldOut cannot be both 0 and another fraction")
	}
	if _, err := input.Decoder(o.Encoding); err != nil {
		return err
	}
	if _, err := o.separator(); err != nil {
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
		"Label": o.Label != "", "Shape": o.Shape != model.Shape{}, "Ignore": len(o.Ignore) > 0, "Categorical": len(o.Categorical) > 0,
		"Missing": len(o.Missing) > 0, "Header": o.Header != "", "Separator": o.Separator != "", "Decimal": o.Decimal != "",
		"Sheet": o.Sheet != "",
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(set)), func(name string) bool { return !set[name] })
}

// separator returns the separator as a byte, or 0 where it is to be guessed.
func (o Options) separator() (byte, error) {
	switch o.Separator {
	case "":
		return 0, nil
	case "tab", `\t`:
		return '\t', nil
	case "space":
		return ' ', nil
	}
	if len(o.Separator) != 1 || strings.ContainsAny(o.Separator, "\"\r\n\x00") {
		return 0, fmt.Errorf("Options.Separator must be tab, space or one ASCII character other than a quote, not %q", o.Separator)
	}
	return o.Separator[0], nil
}

func checkShape(shape model.Shape) error {
	if shape.Channels < 0 || shape.Height < 1 || shape.Width < 1 {
		return fmt.Errorf("shape %v is empty", shape)
	}
	if float64(max(shape.Channels, 1))*float64(shape.Height)*float64(shape.Width) > maxSampleSize {
		return fmt.Errorf("an image of %d×%d pixels has more than the limit of %d values", shape.Height, shape.Width, maxSampleSize)
	}
	return nil
}
