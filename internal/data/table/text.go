package table

import (
	"bytes"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// The most words in all where text is the only kind of feature, and beside others.
	mostWordsAlone, mostWordsBeside = 1 << 16, 1000
	// besideRamps divides words' values, which the many ramps of a few numbers would drown.
	besideRamps = 0.4
	// textSample is how many cells tell what kind of text a column holds.
	textSample = 5000
)

// wordiness counts what some cells hold. A word here is what stands between spaces and has a letter,
// or two characters of a script without spaces.
type wordiness struct {
	cells int
	// plain counts the words that begin with no capital.
	words, plain float64
	// numbered counts the cells with a number among few words.
	numbered int
}

func (c *Column) wordiness(rows []int) (w wordiness) {
	for i := 0; i < len(rows); i += 1 + len(rows)/textSample {
		if cell := c.Cell(rows[i]); !isGap(cell) {
			w.addCell(cell)
		}
	}
	return w
}

func (w *wordiness) addCell(cell []byte) {
	w.cells++
	wordsBefore, numbers := w.words, 0.0
	for field := range bytes.FieldsSeq(cell) {
		if hasDigit(field) {
			numbers++
		}
		w.add(field)
	}
	if numbers > 0 && 6*numbers > w.words-wordsBefore {
		w.numbered++
	}
}

func (w *wordiness) add(field []byte) {
	unspaced := 0.0
	for _, r := range string(field) {
		if words.IsUnspaced(r) {
			unspaced++
		}
	}
	at := bytes.IndexFunc(field, unicode.IsLetter)
	switch {
	case unspaced > 0:
		w.words, w.plain = w.words+unspaced/2, w.plain+unspaced/2
	case at >= 0 && !hasDigit(field):
		w.words++
		if first, _ := utf8.DecodeRune(field[at:]); !unicode.IsUpper(first) {
			w.plain++
		}
	}
}

func (w wordiness) perCell() float64 { return w.words / float64(max(w.cells, 1)) }

// isProse tells sentences from names, which are short or in capitals, and from addresses, which each have a number.
func (w wordiness) isProse() bool {
	const fewest, many = 3, 10
	return w.perCell() >= many || w.perCell() >= fewest && w.plain > w.words/2 && 5*w.numbered < 4*w.cells
}

func (c *Column) startsAsProse() bool {
	return c.wordiness(subset.All(min(c.len(), sampleRows))).isProse()
}

// findText returns the columns of categories that are better read as words.
func (p *Plan) findText(rows []int, surveys []survey) (found []int) {
	const longProse = 6
	features, only := 0, 0
	for i, column := range p.Columns {
		if column.Role == model.NumberColumn && column.Deviation > 0 || column.Role == model.CategoryColumn && surveys[i].distinct > 1 {
			features, only = features+1, i
		}
	}
	for i, column := range p.Columns {
		source, s := p.sources[i], surveys[i]
		if column.Role != model.CategoryColumn || p.isDeclared(source) || s.distinct < 2 || s.dates || source.listLength() > 0 {
			continue
		}
		w, alone, unique := source.wordiness(rows), features == 1 && only == i, len(column.Categories) == 0
		switch {
		case alone && w.perCell() >= 2 && (unique || w.isProse() && (s.values > 4 || s.values == s.filled)):
		case w.isProse() && (unique || s.values > maxCategories || s.values > fewValues && w.perCell() >= longProse):
		case !unique || !source.tellsLabel(rows, p.labels):
			continue
		}
		found = append(found, i)
	}
	return found
}

// tellsLabel says whether some word is far commoner in one class than chance would make it, as in products' titles.
func (c *Column) tellsLabel(rows []int, labels *label.Column) bool {
	const falseAlarms = 0.001
	if labels == nil {
		return false
	}
	var (
		tally   words.Tally
		seen    = make(map[string]bool)
		classes = make(map[int32]float64)
		pairs   = make(map[[2]int]float64)
	)
	for i := 0; i < len(rows); i += 1 + len(rows)/textSample {
		// The copies of a cell are no further evidence.
		if cell, class := c.Cell(rows[i]), labels.IDs[rows[i]]; !isGap(cell) && !seen[string(cell)] {
			seen[string(cell)] = true
			classes[class]++
			tally.Add(cell, func(word int) { pairs[[2]int{word, int(class)}]++ })
		}
	}
	// By Chernoff's bound, chance gives a share q of n draws with probability at most exp(−n·KL(q‖p)).
	for pair, count := range pairs {
		n := float64(tally.Texts[pair[0]])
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

// learnText gives the columns of free text their words. One that has none in common becomes empty.
// With no way of scaling, a table that has other features keeps the inputs that the first release gave it.
func (p *Plan) learnText(rows []int, surveys []survey, way string) {
	if way == "" && p.hasFeatures(surveys) {
		return
	}
	found := p.findText(rows, surveys)
	for _, i := range found {
		p.Columns[i] = model.Column{Name: p.Columns[i].Name, Role: model.TextColumn}
	}
	most, deviation := mostWordsAlone, 0.0
	if p.hasFeatures(surveys) {
		if most = mostWordsBeside; way == scaling.Bins {
			deviation = besideRamps
		}
	}
	for n, i := range found {
		column, source := &p.Columns[i], p.sources[i]
		column.Words, column.IDF = words.Learn(len(rows), func(j int) []byte { return source.prose(rows[j]) }, most/(len(found)-n))
		column.Deviation, most = deviation, most-len(column.Words)
	}
}

// hasFeatures says that some column gives inputs as numbers or as categories.
func (p *Plan) hasFeatures(surveys []survey) bool {
	for i, column := range p.Columns {
		if column.Role == model.NumberColumn && column.Deviation > 0 || len(column.Categories) > 0 && surveys[i].distinct > 1 {
			return true
		}
	}
	return false
}

// prose returns a cell of free text, in which a missing value has no words.
func (c *Column) prose(row int) []byte {
	if cell := c.Cell(row); !isAbsent(cell) && !label.IsNaN(cell) {
		return cell
	}
	return nil
}
