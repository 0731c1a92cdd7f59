package feature

import (
	"cmp"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// The most words in all where text is the only kind of feature, and beside others.
	mostWordsAlone, mostWordsBeside = 1 << 16, 1000
	// mostNameWords is for names and titles beside others, whose other words have their target means.
	mostNameWords = 128
	// besideRamps divides words' values, which the many ramps of a few numbers would drown.
	besideRamps = 0.4
)

// findText returns the columns of categories that are better read as words.
func (t *table) findText(rows []int, surveys []survey) (found []int) {
	const longProse = 6
	features, only := 0, 0
	for i, column := range t.Columns {
		if column.Role != model.TextColumn && column.Deviation > 0 || column.Role == model.CategoryColumn && surveys[i].distinct > 1 {
			features, only = features+1, i
		}
	}
	for i, column := range t.Columns {
		source, s := t.Sources[i], surveys[i]
		if column.Role != model.CategoryColumn || t.IsDeclared(source) || s.distinct < 2 || s.dates || source.ListLength() > 0 {
			continue
		}
		w, alone, unique := source.Wordiness(rows), features == 1 && only == i, len(column.Categories) == 0
		switch {
		case alone && w.PerCell() >= 2 && (unique || w.IsProse() && (s.values > 4 || s.values == s.filled)):
		case w.IsProse() && (unique || s.values > maxCategories || s.values > frame.FewValues && w.PerCell() >= longProse):
		// The words of names speak for those that are rare or new.
		case !unique && (t.teacher == nil || s.values <= maxCategories || w.PerCell() < 2), !tellsLabel(source, rows, t.classesOfRows()):
			continue
		}
		found = append(found, i)
	}
	return found
}

// tellsLabel says whether some word is far commoner in one class than chance would make it, as in products' titles.
func tellsLabel(c *frame.Column, rows []int, labels []int32) bool {
	const falseAlarms = 0.001
	var (
		counter words.Counter
		seen    = make(map[string]bool)
		classes = make(map[int32]float64)
		pairs   = make(map[[2]int]float64)
	)
	for i := 0; i < len(rows); i += 1 + len(rows)/frame.TextSample {
		// The copies of a cell are no further evidence.
		if cell, class := c.Cell(rows[i]), labels[rows[i]]; !frame.IsGap(cell) && !seen[string(cell)] {
			seen[string(cell)] = true
			classes[class]++
			counter.Add(cell, func(word int) { pairs[[2]int{word, int(class)}]++ })
		}
	}
	// By Chernoff's bound, chance gives a share q of n draws with probability at most exp(−n·KL(q‖p)).
	for pair, count := range pairs {
		n := float64(counter.Texts[pair[0]])
		p, q := classes[int32(pair[1])]/float64(len(seen)), count/n
		divergence := q * math.Log(q/p)
		if q < 1 {
			divergence += (1 - q) * math.Log((1-q)/(1-p))
		}
		// A word that a class has once or twice says little about new rows, however rare the class.
		if q > p && count > 2 && n*divergence > math.Log(float64(len(pairs))/falseAlarms) {
			return true
		}
	}
	return false
}

// fitText gives the columns of free text their words. One that has none in common becomes empty.
func (t *table) fitText(rows []int, surveys []survey) error {
	found := t.findText(rows, surveys)
	for _, i := range found {
		t.Columns[i] = model.Column{Name: t.Columns[i].Name, Role: model.TextColumn}
	}
	most, deviation, alone := mostWordsAlone, 0.0, !t.hasFeatures(surveys) && t.pictures == nil
	if !alone {
		if most = mostWordsBeside; t.Options.Scaling == scaling.Bins {
			deviation = besideRamps
		}
	}
	for n, i := range found {
		column, source := &t.Columns[i], t.Sources[i]
		e, err := t.textEncoder(source, rows, alone)
		if err != nil {
			return err
		}
		text := func(j int) []byte { return prose(source, rows[j]) }
		switch {
		case e != nil:
			cells, err := t.encodeTexts(e, source, rows)
			if err != nil {
				return err
			}
			length := 1 / cmp.Or(deviation, 1)
			if alone {
				length = vectorLength(rows, t.classesOfRows())
			}
			column.Embedding = fitEmbedding(e.Features, rows, func(row int) []float32 { return cells[row].vector }, false, length)
			column.Embedding.Encoder, column.Terms = enlist(&t.encoders, e), string(words.Pairs)
			text = func(j int) []byte { return cells[rows[j]].tokens }
			t.Notes.Add("The text in %v goes through the pretrained encoder %s (licence: %s), and keeps its tokens and their pairs.", source, e.Name, e.Licence)
		// Beside other columns the terms are few, and the commonest runs would crowd the words out.
		case alone && t.Options.Encoder != "":
			column.Terms = string(words.Runs)
		}
		share := most / (len(found) - n)
		if t.teacher != nil && !alone && e == nil && !source.Wordiness(rows).IsProse() {
			share = min(share, mostNameWords)
		}
		column.Words, column.IDF = words.Learn(words.Terms(column.Terms), len(rows), text, share)
		column.Deviation, most = deviation, most-len(column.Words)
	}
	return nil
}

// hasFeatures says that some column gives inputs as numbers or as categories.
func (t *table) hasFeatures(surveys []survey) bool {
	for i, column := range t.Columns {
		if column.Role != model.TextColumn && column.Deviation > 0 || len(column.Categories) > 0 && surveys[i].distinct > 1 {
			return true
		}
	}
	return false
}

// prose returns a cell of free text, in which a missing value has no words.
func prose(c *frame.Column, row int) []byte {
	if cell := c.Cell(row); !frame.IsAbsent(cell) && !label.IsNaN(cell) {
		return cell
	}
	return nil
}
