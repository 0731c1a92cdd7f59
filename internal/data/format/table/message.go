package table

import (
	"bytes"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// labelSide says where the label stands in a file of messages, which may hold the separator without quotes.
type labelSide byte

const (
	noMessages labelSide = iota
	labelFirst
	labelLast
)

// split returns the label of two or more cells, and the others.
func (side labelSide) split(cells [][]byte) (label []byte, message [][]byte) {
	if side == labelFirst {
		return cells[0], cells[1:]
	}
	return cells[len(cells)-1], cells[:len(cells)-1]
}

// join puts a message's pieces together again.
func (side labelSide) join(cells [][]byte, separator byte) [][]byte {
	label, pieces := side.split(cells)
	message := bytes.Join(pieces, []byte{separator})
	if side == labelFirst {
		return append(cells[:0], label, message)
	}
	return append(cells[:0], message, label)
}

// findMessages sets the scanner to lines of a label and a sentence, unless its separator gives even rows of more cells.
func (s *scanner) findMessages(options Options) {
	sample, _ := s.sample() // a fault shows again when the file is read
	width, even := usualWidth(sample), 0
	for _, r := range sample {
		if len(r.cells) == width {
			even++
		}
	}
	separators := []byte("\t;|, ")
	switch {
	case width > 2 && 3*even > 2*len(sample):
		return
	case options.Separator != 0, s.separator != ' ' && width == 2 && 10*even > 9*len(sample):
		separators = []byte{s.separator}
	}
	for _, separator := range separators {
		trial := *s
		if trial.separator = separator; separator == ' ' {
			trial.quoting = noQuoting
		}
		sample, _ := trial.sample()
		for _, side := range []labelSide{labelFirst, labelLast} {
			if side.fits(sample, separator, options) {
				s.separator, s.quoting, s.messages = separator, trial.quoting, side
				return
			}
		}
	}
}

// fits says whether nearly every record has a label on this side, and words beside it.
func (side labelSide) fits(sample []record, separator byte, options Options) bool {
	const fewestRows = 8
	// Sentences often end alike, and a few of them may start with the name of a class.
	if separator == ' ' && side == labelLast || len(sample) < fewestRows && (options.Classes == nil || options.OneFeature && separator == ' ') {
		return false
	}
	labels, messages := make(map[string]int), make(map[string]bool)
	var w frame.Wordiness
	for i, r := range sample {
		if len(r.cells) < 2 {
			continue
		}
		label, pieces := side.split(r.cells)
		// A header of more names promises more columns, and a second label is no word.
		if i == 0 && len(pieces) > 1 && separator != ' ' && !slices.ContainsFunc(r.cells, hasSpace) || bytes.HasPrefix(pieces[0], []byte(fastTextMark)) {
			return false
		}
		message := bytes.Join(pieces, []byte(" "))
		w.Add(message)
		messages[string(message)] = true
		labels[string(label)]++
	}
	labelled := countLabelled(labels, separator, options)
	return labelled > 0 && 10*(labelled+1) >= 9*len(sample) && w.IsProse() && 2*len(messages) > len(sample)
}

const fastTextMark = "__label__"

// countLabelled adds up the counts of the cells that can be labels.
func countLabelled(counts map[string]int, separator byte, options Options) (n int) {
	const mostBareWords = 5 // more may be the first words of sentences
	for text, count := range counts {
		cell := []byte(text)
		switch {
		case slices.Contains(options.Classes, text), bytes.HasPrefix(cell, []byte(fastTextMark)):
		case options.OneFeature, count == 1, len(cell) == 0, isFraction(cell), bytes.Count(cell, []byte(" ")) > 2,
			separator == ' ' && !frame.LooksNumeric(cell) && !bytes.ContainsAny(cell[:len(cell)-1], ":_") && len(counts) > mostBareWords:
			continue
		}
		n += count
	}
	return n
}

func hasSpace(cell []byte) bool { return bytes.IndexByte(cell, ' ') >= 0 }
