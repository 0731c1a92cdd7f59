package feature

import (
	"hash/fnv"
	"math"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/model"
)

// mostEncodedTexts bounds a table that gets an encoder unasked. More rows would take long, and teach the words by themselves.
const mostEncodedTexts = 200_000

// encodedText is what an encoder makes of a cell. Both parts are nil for an empty one.
type encodedText struct {
	// tokens has the ids in decimal, so that they can be counted as words are.
	tokens []byte
	vector []float32
}

// textEncoder returns the encoder for a column of free text, or nil.
func (t *table) textEncoder(source *frame.Column, rows []int, alone bool) (*model.Encoder, error) {
	if t.Options.Encoder == spec.AutoEncoder {
		// Names and codes beside other columns mean little to an encoder.
		if !alone && !source.Wordiness(rows).IsProse() {
			return nil, nil
		}
		if len(rows) > mostEncodedTexts {
			t.Notes.Add("With so many rows, %v gets no pretrained encoder; --encoder NAME gives it one.", source)
			return nil, nil
		}
	}
	usual := embedding.ForTexts(len(rows), func(i int) string { return string(prose(source, rows[i])) })
	return getEncoder(t.Reading, false, usual, t.encoders)
}

// vectorLength weighs an encoder's vector against the text's tokens, which have length 1.
// With few rows of each class the encoder knows more than they can teach, and with many the tokens do.
func vectorLength(rows []int, labels []int32) float64 {
	const evenRows, least, most = 80, 0.6, 1.6
	classes := make(map[int32]bool)
	for _, row := range rows {
		classes[labels[row]] = true
	}
	return min(max(math.Sqrt(math.Sqrt(float64(evenRows*len(classes))/float64(len(rows)))), least), most)
}

// encodeTexts returns a column's cells by their row, of which it has encoded at least these.
func (t *table) encodeTexts(e *model.Encoder, source *frame.Column, rows []int) ([]encodedText, error) {
	if t.encoded[source] == nil {
		t.encoded[source] = make([]encodedText, t.Frame.Len())
	}
	all := t.encoded[source]
	rows = slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return all[row].vector != nil || len(prose(source, row)) == 0 })
	tokenize, err := embedding.Tokenizer(e)
	if err != nil || len(rows) == 0 {
		return all, err
	}
	texts := make([]encoder.Input, len(rows))
	parallel.Parts(len(rows), func(from, to int) {
		for i := from; i < to; i++ {
			texts[i] = tokenize(string(prose(source, rows[i])))
		}
	})
	vectors, err := spec.RunnerOf(t.Options).Texts(e, texts)
	if err != nil {
		return nil, err
	}
	for i, text := range texts {
		cell := encodedText{vector: vectors[i*e.Features:][:e.Features]}
		for _, id := range text.Tokens {
			cell.tokens = append(strconv.AppendInt(cell.tokens, int64(id), 10), ' ')
		}
		if all[rows[i]] = cell; text.Cut {
			t.cut[source] = cutTexts{t.cut[source].count + 1, len(text.Tokens)}
		}
	}
	return all, nil
}

// cutTexts counts the cells of a column that were too long for its encoder.
type cutTexts struct{ count, limit int }

func (t *table) noteCutTexts() {
	for _, source := range t.Sources {
		if cut := t.cut[source]; cut.count > 0 {
			t.Notes.Add("In %v, %s cut short at the encoder's limit of %d tokens.", source, input.Count(cut.count, "text"), cut.limit)
		}
	}
}

// runEncoders prepares these rows for the steps. It returns their Samples.Keys, or nil where no column has an encoder.
func (t *table) runEncoders(encoders []*model.Encoder, rows []int) (keys []uint64, err error) {
	for i, column := range t.Columns {
		if column.Embedding == nil || column.Role != model.TextColumn {
			continue
		}
		if _, err := t.encodeTexts(encoders[column.Embedding.Encoder], t.Sources[i], rows); err != nil {
			return nil, err
		}
	}
	for i := 0; len(encoders) > 0 && i < len(rows); i++ {
		key := fnv.New64a()
		for _, s := range t.steps {
			_, _ = key.Write(s.source.Cell(rows[i]))
			_, _ = key.Write([]byte{0})
		}
		if t.pictures != nil {
			_, _ = key.Write(t.pictures.keys[rows[i]][:])
		}
		keys = append(keys, key.Sum64())
	}
	return keys, nil
}

// encodedStep gives a text's tokens and pairs of tokens as TF-IDF, and then the encoder's vector.
type encodedStep struct {
	textStep
	cells func() []encodedText
}

func (s encodedStep) nonZeros() int { return s.textStep.nonZeros() + s.Embedding.Inputs() }

func (s encodedStep) transform(rows []int, out *block) error {
	cells, inputs := s.cells(), make([]float32, s.Embedding.Inputs())
	s.weigh(rows, out, func(row int) []byte { return cells[row].tokens })
	out.odd[unknownWords] = input.RowCount{} // the vector still speaks for such a text
	for n, row := range rows {
		embed(inputs, s.Embedding, cells[row].vector)
		out.set(n, len(s.Words), inputs...)
	}
	return nil
}
