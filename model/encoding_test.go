package model

import (
	"math"
	"strings"
	"testing"
)

func TestEncodingValidate(t *testing.T) {
	for cause, damage := range map[string]func(*Encoding){
		"":                      func(*Encoding) {},
		"not image, table":      func(e *Encoding) { e.Kind = "audio" },
		"has no columns":        func(e *Encoding) { e.Kind = SparseInput },
		"pixel scale":           func(e *Encoding) { e.Kind = ImageInput },
		"value scale":           func(e *Encoding) { e.Kind, e.PixelScale, e.ValueScale = ImageInput, 1, -1 },
		"has no number column":  func(e *Encoding) { e.Kind, e.PixelScale = ImageInput, 1 },
		"deviation 0":           func(e *Encoding) { e.Columns[0].Deviation = 0 },
		"mean NaN":              func(e *Encoding) { e.Columns[0].Mean = math.NaN() },
		"listed twice":          func(e *Encoding) { e.Columns[1].Categories[1] = "red" },
		"no categories":         func(e *Encoding) { e.Columns[1].Categories = nil },
		"two columns":           func(e *Encoding) { e.Columns[1].Name = "weight" },
		"marked as the label":   func(e *Encoding) { e.Columns[0].Role = LabelColumn },
		"is unknown":            func(e *Encoding) { e.Columns[2].Role = "weight" },
		"1 words and 0 weights": func(e *Encoding) { e.Columns[0] = Column{Role: TextColumn, Words: []string{"a"}} },
		`the word "a" must`:     func(e *Encoding) { e.Columns[0] = Column{Role: TextColumn, Words: []string{"a"}, IDF: []float32{0}} },
		"no sparse scaling":     func(e *Encoding) { e.SparseScaling = &SparseScaling{Scale: 1, Clip: 1} },
		"make 2 inputs":         func(e *Encoding) { e.Columns = e.Columns[1:] },
	} {
		e := Encoding{Kind: TableInput, Columns: []Column{
			{Name: "weight", Role: NumberColumn, Mean: 2, Deviation: 1},
			{Name: "colour", Role: CategoryColumn, Categories: []string{"red", "blue"}},
			{Name: "kind", Role: LabelColumn},
		}}
		damage(&e)
		if err := e.Validate(Vector(3)); (err == nil) != (cause == "") || err != nil && !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestSparseScaling(t *testing.T) {
	whole := func() *SparseScaling {
		return &SparseScaling{Scale: 4, Clip: 6, Indices: []int32{1, 3}, Scales: []float32{2, 0.5}, Centres: []float32{10, 0}, Knees: []float32{0, 4}}
	}
	for _, c := range []struct {
		index       int32
		value, want float32
	}{{2, 2, 0.5}, {2, -3e38, -6}, {1, 13, 1.5}, {1, 0, -5}, {1, float32(math.NaN()), 0}, {3, 3, 2 * math.Ln2}, {3, 0, 0}} {
		if got := whole().Encode(c.index, c.value); got != c.want {
			t.Errorf("%d:%v gives %v, want %v", c.index, c.value, got, c.want)
		}
	}
	for cause, damage := range map[string]func(*SparseScaling){
		"":                 func(*SparseScaling) {},
		"positive numbers": func(s *SparseScaling) { s.Clip = 0 },
		"1 centres":        func(s *SparseScaling) { s.Centres = s.Centres[:1] },
		"1 is out of":      func(s *SparseScaling) { s.Indices[1] = 1 },
		"4 is out of":      func(s *SparseScaling) { s.Indices[1] = 4 },
		"deviation 0":      func(s *SparseScaling) { s.Scales[0] = 0 },
		"its knee":         func(s *SparseScaling) { s.Knees[0] = -1 },
	} {
		e := Encoding{Kind: SparseInput, SparseScaling: whole()}
		damage(e.SparseScaling)
		if err := e.Validate(Vector(3)); (err == nil) != (cause == "") || err != nil && !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
