package table

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// scanner splits text into records. Unlike encoding/csv, it takes runs of spaces as a separator,
// spaces around quotes, a bare quote inside a cell, and one that is never closed. A copy reads on by itself.
type scanner struct {
	source *stream
	// text is the start of the source's text.
	text      []byte
	at        int
	line      int // the line of text[at]
	separator byte
	quoting   quoting
	messages  labelSide
}

// quoting says how far a quoted cell may reach.
type quoting byte

const (
	overLines quoting = iota
	withinLine
	noQuoting
)

// more lengthens text by whole lines, and says whether it could.
func (s *scanner) more() bool {
	if len(s.text) == len(s.source.text) && !s.source.fill() {
		return false
	}
	s.text = s.source.text
	return true
}

// discard frees the text that has been read. Copies of the scanner, and the cells that it gave, are void afterwards.
func (s *scanner) discard() {
	if all := s.source.text; 2*s.at >= len(all) {
		s.source.text = all[:copy(all, all[s.at:])]
		s.text, s.at = s.source.text, 0
	}
}

// next returns the next record that is not empty, in the memory of cells. At the end it has no cells.
func (s *scanner) next(cells [][]byte) (record, error) {
	r := record{cells: cells}
	for s.at < len(s.text) || s.more() {
		r.line, r.cells, r.quoted = s.line, r.cells[:0], false
		start := s.at
		for more := true; more; more = s.endCell() {
			cell, err := s.cell(&r)
			switch {
			case err != nil:
				return record{}, err
			case len(r.cells) == frame.MaxColumns:
				return record{}, fmt.Errorf("line %d: the row has more than the limit of %d cells", r.line, frame.MaxColumns)
			case s.at-start > input.MaxLine:
				return record{}, fmt.Errorf("line %d: the row is longer than the limit of %d MiB", r.line, input.MaxLine>>20)
			}
			r.cells = append(r.cells, cell)
		}
		if r.lines = s.line - r.line; s.text[s.at-1] != '\n' && s.text[s.at-1] != '\r' {
			r.lines++ // the last line has no end
		}
		if s.messages != noMessages && r.extent() > 2 && !r.isComment() {
			r.cells, r.joined = s.messages.join(r.cells[:r.extent()], s.separator), s.separator != ' '
		}
		if r.extent() > 0 {
			return r, nil
		}
		r.afterBlank, r.afterHollow = true, len(r.cells) > 1
	}
	return record{}, nil
}

func (s *scanner) skipPadding() {
	for s.at < len(s.text) && (s.text[s.at] == ' ' || s.text[s.at] == '\t' && s.separator != '\t') {
		s.at++
	}
}

func (s *scanner) endsCell(b byte) bool {
	return b == s.separator || b == '\n' || b == '\r' || b == '\t' && s.separator == ' '
}

func (s *scanner) cell(r *record) ([]byte, error) {
	s.skipPadding()
	start := s.at
	// A spreadsheet writes ="007" to keep a number as it is spelled.
	if s.at+1 < len(s.text) && s.text[s.at] == '=' && s.text[s.at+1] == '"' {
		s.at++
	}
	// After one stray quote, nothing on the line closes a cell, and looking again would take quadratic time.
	if s.at < len(s.text) && s.text[s.at] == '"' && s.quoting != noQuoting && !r.stray {
		if cell, closed := s.quotedCell(); closed {
			r.quoted = true
			return cell, nil
		}
		// Programs that write tabs or plain lines don't quote, so there it is no sign of a file that was cut.
		r.stray, r.cut = true, s.separator != '\t' && s.separator != NoSeparator && s.mayBeCut(start)
	}
	text, end, separator, other := s.text, start, s.separator, s.separator
	if separator == ' ' {
		other = '\t'
	}
	for end < len(text) && text[end] != separator && (text[end] > '\r' || text[end] != '\n' && text[end] != '\r' && text[end] != other) {
		end++
	}
	s.at = end
	return frame.Trim(text[start:end]), nil
}

const neverClosed = "a quote opens a cell and is never closed"

// mayBeCut says that a quote on the last line has no partner, and no further cells and a line end after it.
func (s *scanner) mayBeCut(at int) bool {
	rest, below, ended := bytes.Cut(s.text[at:], []byte("\n"))
	goesOn := ended && bytes.IndexByte(rest, s.separator) >= 0
	return len(below) == 0 && !goesOn && bytes.Count(rest, []byte(`"`))%2 == 1 && !s.more()
}

var (
	strictUnescaper = strings.NewReplacer(`""`, `"`, "\r\n", "\n")
	looseUnescaper  = strings.NewReplacer(`""`, `"`, `\"`, `"`)
)

// quotedCell reads a cell as RFC 4180 has it. Failing that, it takes a cell on one line that has
// bare quotes in it, or \" as R writes.
func (s *scanner) quotedCell() (cell []byte, closed bool) {
	start := s.at + 1
	unescaper := strictUnescaper
	end := s.strictEnd(start)
	if end < 0 {
		end, unescaper = s.looseEnd(start), looseUnescaper
	}
	if end < 0 {
		return nil, false
	}
	cell = s.text[start:end]
	s.line += bytes.Count(cell, []byte("\n"))
	if bytes.ContainsAny(cell, "\"\r") {
		cell = []byte(unescaper.Replace(string(cell)))
	}
	return frame.Trim(cell), true
}

// strictEnd moves past the closing quote and returns its place, or −1.
func (s *scanner) strictEnd(start int) int {
	for s.at = start; ; s.at++ {
		quote := bytes.IndexByte(s.text[s.at:], '"')
		for quote < 0 && s.quoting == overLines && len(s.text)-start < input.MaxLine/2 {
			if s.at = len(s.text); !s.more() {
				break
			}
			quote = bytes.IndexByte(s.text[s.at:], '"')
		}
		if quote < 0 || s.quoting == withinLine && bytes.IndexByte(s.text[s.at:s.at+quote], '\n') >= 0 {
			return -1
		}
		end := s.at + quote
		if s.at = end + 1; s.at < len(s.text) && s.text[s.at] == '"' {
			continue
		}
		if s.closes() {
			return end
		}
		return -1
	}
}

func (s *scanner) looseEnd(start int) int {
	for end := start; end < len(s.text) && s.text[end] != '\n'; end++ {
		if s.at = end + 1; s.text[end] == '"' && s.text[end-1] != '\\' && s.closes() {
			return end
		}
	}
	return -1
}

// closes says whether the cell ends here, after any padding.
func (s *scanner) closes() bool {
	if s.separator != ' ' {
		s.skipPadding()
	}
	return s.at == len(s.text) || s.endsCell(s.text[s.at])
}

// endCell moves past a separator or a line end, and says whether the record goes on.
func (s *scanner) endCell() bool {
	if s.separator == ' ' {
		s.skipPadding()
	}
	if s.at == len(s.text) {
		return false
	}
	if b := s.text[s.at]; b != '\n' && b != '\r' {
		if s.separator != ' ' {
			s.at++
		}
		return true
	}
	// Python on Windows can end a line with two carriage returns and a line feed.
	rest := bytes.TrimLeft(s.text[s.at:], "\r")
	s.at = len(s.text) - len(bytes.TrimPrefix(rest, []byte("\n")))
	s.line++
	return false
}
