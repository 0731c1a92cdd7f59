package feature

import (
	"cmp"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/model"
)

// step turns one fitted column of a table into its inputs. It is safe for concurrent use.
type step interface {
	// transform writes the inputs of rows[n] as row n of out.
	transform(rows []int, out *block) error
	// nonZeros estimates how many of a row's inputs are not zero.
	nonZeros() int
}

// partsOf lists those of a column and its Derived that have inputs of their own.
func partsOf(column *model.Column) (parts []*model.Column) {
	if column.OwnInputs() > 0 {
		parts = append(parts, column)
	}
	for i := range column.Derived {
		parts = append(parts, &column.Derived[i])
	}
	return parts
}

// stepOf takes one of the parts of column i.
func (t *table) stepOf(i int, column *model.Column) step {
	switch source := t.Sources[i]; {
	case t.Columns[i].Role == model.TimeColumn:
		return t.timeStepOf(i, column)
	case column.Means != nil:
		return t.meansStepOf(i, column)
	case column.Role == model.CategoryColumn:
		s := newCategoryStep(column, source)
		s.isQuiet = len(t.Columns[i].Derived) > 0
		return s
	case column.Role == model.TextColumn:
		text := textStep{column, source, words.NewVocabulary(words.Terms(column.Terms), column.Words, column.IDF)}
		if column.Embedding != nil {
			return encodedStep{text, func() []encodedText { return t.encoded[source] }}
		}
		return text
	case column.Role == model.PictureColumn:
		return pictureStep{column.Embedding, t}
	case column.Pixels > 0:
		return listStep{column, source}
	default:
		return numberStep{column, source}
	}
}

// numberStep scales a number. A pixel stays as it is.
type numberStep struct {
	*model.Column
	source *frame.Column
}

func (s numberStep) nonZeros() int { return s.OwnInputs() }

func (s numberStep) transform(rows []int, out *block) error {
	inputs := make([]float32, s.OwnInputs())
	for n, row := range rows {
		value, err := s.source.Number(row)
		if err != nil {
			return err
		}
		if math.IsNaN(value) {
			if out.odd[missingNumber].Add(row); !frame.IsGap(s.source.Cell(row)) {
				out.odd[failedNumber].Add(row)
			}
		}
		if s.Role == model.PixelColumn {
			inputs[0] = float32(value)
		} else if s.Encode(value, inputs); math.IsInf(float64(inputs[0]), 0) {
			return checkCell(s.source, s.Column, row)
		}
		out.set(n, 0, inputs...)
	}
	return nil
}

// listStep reads cells that each list an image's pixels.
type listStep numberStep

func (s listStep) nonZeros() int { return s.Pixels }

func (s listStep) transform(rows []int, out *block) error {
	values := make([]float32, s.Pixels)
	for n, row := range rows {
		frame.ReadList(s.source.Cell(row), values)
		out.set(n, 0, values...)
	}
	return nil
}

// categoryStep encodes a value one-hot.
type categoryStep struct {
	source *frame.Column
	// slots is a shortcut past index, for cells that are spelled as the model has them.
	slots map[string]int
	index label.Index
	// isQuiet says that another step of the column speaks for the values that this one lacks.
	isQuiet bool
}

func newCategoryStep(column *model.Column, source *frame.Column) categoryStep {
	s := categoryStep{source: source, slots: make(map[string]int, len(column.Categories)), index: label.NewIndex(column.Categories)}
	if column.Boolean {
		s.index = s.index.WithTruths()
	}
	for slot, name := range column.Categories {
		s.slots[name] = slot
	}
	return s
}

func (s categoryStep) nonZeros() int { return 1 }

func (s categoryStep) transform(rows []int, out *block) error {
	for n, row := range rows {
		slot, match := s.slot(s.source.Cell(row))
		if slot >= 0 {
			out.set(n, slot, 1)
		}
		if match == label.Respelled {
			out.odd[respelledCategory].Add(row)
		} else if match == label.Unseen && !s.isQuiet {
			out.odd[unseenCategory].Add(row)
		}
	}
	return nil
}

// slot returns which input a cell sets, or −1 for a missing value.
func (s categoryStep) slot(cell []byte) (int, label.Match) {
	if slot, ok := s.slots[string(cell)]; ok {
		return slot, label.Exact
	}
	name := category(cell)
	if name == "" {
		return -1, label.Exact
	}
	return s.index.Find(name)
}

// textStep weighs the words of free text.
type textStep struct {
	*model.Column
	source     *frame.Column
	vocabulary *words.Vocabulary
}

func (s textStep) nonZeros() int {
	const bytesPerWord = 5
	perWord := map[words.Terms]int{words.Words: 1, words.Pairs: 2, words.Runs: 10}[words.Terms(s.Terms)]
	return min(len(s.Words), 1+perWord*s.source.TextBytes()/bytesPerWord/s.source.Len())
}

func (s textStep) transform(rows []int, out *block) error {
	s.weigh(rows, out, func(row int) []byte { return prose(s.source, row) })
	return nil
}

func (s textStep) weigh(rows []int, out *block, textOf func(row int) []byte) {
	var encoder words.Encoder
	deviation := float32(cmp.Or(s.Deviation, 1))
	for n, row := range rows {
		text := textOf(row)
		slots, values := encoder.Encode(s.vocabulary, text)
		if len(slots) == 0 && len(text) > 0 {
			out.odd[unknownWords].Add(row)
		}
		for i, slot := range slots {
			out.set(n, int(slot), values[i]/deviation)
		}
	}
}
