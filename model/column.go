package model

import (
	"errors"
	"fmt"
	"math"
)

// Role is what a table's column is used for.
type Role string

// The roles of a column.
const (
	NumberColumn   Role = "number"   // the inputs of [Column.Encode]
	CategoryColumn Role = "category" // one input for each of Categories, 1 for the one that matches
	PixelColumn    Role = "pixel"    // one input, or Pixels of them: value × ValueScale
	TextColumn     Role = "text"     // one input for each of Words, and then those of Embedding
	PictureColumn  Role = "picture"  // the inputs of Embedding, for the picture whose file a cell names
	TimeColumn     Role = "time"     // as a number, the seconds since 1970
	LabelColumn    Role = "label"
	IDColumn       Role = "id" // names a row in predictions
	IgnoredColumn  Role = "ignored"
)

// Column is one column of a table.
type Column struct {
	// Name is empty where the table had no header.
	Name string `json:"name,omitempty"`
	Role Role   `json:"role"`
	// Mean and Deviation are the centre and the scale of a number, which need not be its moments.
	Mean       float64  `json:"mean,omitempty"`
	Deviation  float64  `json:"deviation,omitempty"`
	Categories []string `json:"categories,omitempty"`
	// Clip, if positive, is the bound that a scaled number approaches.
	Clip float64 `json:"clip,omitempty"`
	// Knots ascend strictly, and RampMeans has a value for each two neighbours among them.
	Knots     []float64 `json:"knots,omitempty"`
	RampMeans []float32 `json:"ramp_means,omitempty"`
	// MarksMissing adds an input that tells a missing number from the centre.
	MarksMissing bool `json:"marks_missing,omitempty"`
	// Words is the vocabulary of a column of free text, and IDF has each word's weight.
	// A cell's values have length 1, or 1/Deviation where that is set.
	Words []string  `json:"words,omitempty"`
	IDF   []float32 `json:"idf,omitempty"`
	// Terms is "pairs" where Words also has pairs of neighbours, and "runs" where it has those and runs of characters.
	Terms string `json:"terms,omitempty"`
	// Embedding is nil unless the cell goes through an encoder. A text's words are then that encoder's token ids.
	Embedding *Embedding `json:"embedding,omitempty"`
	// Boolean says that Categories are truth values, which other spellings of false and true match too.
	Boolean bool `json:"boolean,omitempty"`
	// Pixels, if positive, says that each cell of a pixel column is a list of so many numbers.
	Pixels int `json:"pixels,omitempty"`
	// Unit is what may stand beside a number. Where the training cells had that, or a sign such as $ or %, Written is the form
	// of one, with nines for its digits.
	Unit    string `json:"unit,omitempty"`
	Written string `json:"written,omitempty"`
	// DateOrder is "day-first" or "month-first", or empty where the training dates needed none. Zoned says that some were not in UTC.
	DateOrder string `json:"date_order,omitempty"`
	Zoned     bool   `json:"zoned,omitempty"`
	// A time is cut to lie from Earliest to Latest, before it is encoded as a number.
	Earliest float64 `json:"earliest,omitempty"`
	Latest   float64 `json:"latest,omitempty"`

	// Derived lists further inputs from the same cell, which follow the column's own.
	Derived []Column `json:"derived,omitempty"`
	// Seen lists the hours, weekdays or months that have an input each, in ascending order.
	Seen []float64 `json:"seen,omitempty"`
	// Since is the number, from 1, of an earlier column of dates.
	Since int    `json:"since,omitempty"`
	Means *Means `json:"means,omitempty"`
}

// OwnInputs is Inputs without those of Derived.
func (c Column) OwnInputs() int {
	switch c.Role {
	case NumberColumn, TimeColumn, DayColumn, ClockColumn, SinceColumn:
		if c.MarksMissing {
			return 2 + len(c.RampMeans)
		}
		return 1 + len(c.RampMeans)
	case HourColumn, WeekdayColumn, MonthColumn:
		return len(c.Seen)
	case MeansColumn, WordMeansColumn:
		if c.Means == nil {
			return 0
		}
		return c.Means.Width + 1
	case PixelColumn:
		return max(1, c.Pixels)
	case CategoryColumn:
		return len(c.Categories)
	case TextColumn, PictureColumn:
		return len(c.Words) + c.Embedding.Inputs()
	default:
		return 0
	}
}

// Encode writes the OwnInputs of a number column's value v, which is NaN where it is missing. They are, in order:
//
//   - x = (v − Mean) / Deviation, or with a Clip, x / √(1 + (x/Clip)²);
//   - for each ramp i, (v − Knots[i]) / (Knots[i+1] − Knots[i]), cut to lie from 0 to 1, less RampMeans[i];
//   - with MarksMissing, 0.
//
// A missing value gives zeros, and 1 as the mark. Without a Clip, the first input may overflow.
func (c *Column) Encode(v float64, inputs []float32) {
	if c.MarksMissing {
		inputs[1+len(c.RampMeans)] = 0
	}
	if math.IsNaN(v) {
		if clear(inputs[:1+len(c.RampMeans)]); c.MarksMissing {
			inputs[1+len(c.RampMeans)] = 1
		}
		return
	}
	x := (v - c.Mean) / c.Deviation
	if c.Clip > 0 {
		const far = 1e100 // its square is finite
		x = max(-far, min(x/c.Clip, far))
		x = c.Clip * x / math.Sqrt(1+float64(x*x)) // unfused, for the same bits on every machine
	}
	inputs[0] = float32(x)
	for i, mean := range c.RampMeans {
		switch low, high := c.Knots[i], c.Knots[i+1]; {
		case v <= low:
			inputs[1+i] = -mean
		case v >= high:
			inputs[1+i] = 1 - mean
		default:
			inputs[1+i] = float32((v-low)/(high-low)) - mean
		}
	}
}

func (c Column) validate(kind string) error {
	if c.Inputs() > 0 && (c.Role == PixelColumn) != (kind == ImageInput) {
		return fmt.Errorf("%s input has no %s columns", kind, c.Role)
	}
	switch c.Role {
	case NumberColumn:
		return c.validateNumber()
	case TimeColumn:
		return c.validateTime()
	case CategoryColumn:
		if c.Inputs() == 0 {
			return errors.New("it has no categories")
		}
		return checkDistinct("category", c.Categories)
	case TextColumn:
		return c.validateText()
	case PictureColumn:
		if c.Embedding == nil || len(c.Words) > 0 {
			return errors.New("a picture's inputs are those of an encoder")
		}
	case PixelColumn:
		if c.Pixels < 0 || c.Pixels > math.MaxInt32 {
			return fmt.Errorf("a cell cannot hold %d pixels", c.Pixels)
		}
	case LabelColumn, IDColumn, IgnoredColumn:
	default:
		return fmt.Errorf("its role %q is unknown", c.Role)
	}
	return nil
}

func checkDistinct(noun string, names []string) error {
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		if seen[name] {
			return fmt.Errorf("%s %q is listed twice", noun, name)
		}
		seen[name] = true
	}
	return nil
}

func (c Column) validateText() error {
	if c.Terms != "" && c.Terms != "pairs" && c.Terms != "runs" {
		return fmt.Errorf("its terms %q are unknown", c.Terms)
	}
	if c.Inputs() == 0 || len(c.IDF) != len(c.Words) {
		return fmt.Errorf("it has %d words and %d weights", len(c.Words), len(c.IDF))
	}
	if c.Deviation != 0 && !(c.Deviation > 1e-30 && c.Deviation < 1e30) {
		return fmt.Errorf("its words cannot be divided by %v", c.Deviation)
	}
	for i, weight := range c.IDF {
		if !isPositive(float64(weight)) {
			return fmt.Errorf("the weight of the word %q must be a positive number, not %v", c.Words[i], weight)
		}
	}
	return checkDistinct("word", c.Words)
}

func (c Column) validateNumber() error {
	if c.Clip != 0 && !isPositive(c.Clip) {
		return fmt.Errorf("its clip must be a positive number, not %v", c.Clip)
	}
	if ramps := len(c.RampMeans); len(c.Knots)+ramps > 0 && (ramps == 0 || len(c.Knots) != ramps+1) {
		return fmt.Errorf("it has %d knots for %d ramps", len(c.Knots), ramps)
	}
	for i, mean := range c.RampMeans {
		if !isPositive(c.Knots[i+1]-c.Knots[i]) || !(mean >= 0 && mean <= 1) {
			return fmt.Errorf("ramp %d, from %v to %v with the mean %v, does not rise from 0 to 1", i+1, c.Knots[i], c.Knots[i+1], mean)
		}
	}
	return checkMoments(c.Mean, c.Deviation)
}
