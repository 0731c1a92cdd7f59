package arff

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// attribute is a column as the header declares it.
type attribute struct {
	name string
	// values holds a nominal attribute's values in their canonical spelling, and is otherwise nil.
	values map[string]bool
	// hasCodes says that a nominal value would pass for a number or a missing value.
	hasCodes bool
	// zero is what a sparse row leaves out.
	zero []byte
}

// declare reads a line of the header, and says whether it is the last.
func (r *reader) declare(f fields) (isLast bool, err error) {
	keyword, err := f.word(" \t'\"%")
	if err != nil {
		return false, err
	}
	switch strings.ToLower(string(keyword)) {
	case "@relation":
		return false, nil
	case "@attribute":
		a, err := parseAttribute(f)
		r.attributes = append(r.attributes, a)
		return false, err
	case "@data":
		if len(r.attributes) == 0 {
			return true, errors.New("no @attribute comes before @data")
		}
		if !f.done() {
			return true, errors.New("the rows must start on the line after @data")
		}
		return true, nil
	}
	return false, fmt.Errorf("%s is not @relation, @attribute or @data", input.Quote(keyword))
}

func parseAttribute(f fields) (attribute, error) {
	name, err := f.word(" \t{")
	a := attribute{name: string(name)}
	if err != nil {
		return a, err
	}
	if f.take('{') {
		return a, a.parseValues(f)
	}
	kind, err := f.word(" \t[(%'\"")
	switch strings.ToLower(string(kind)) {
	case "numeric", "real", "integer":
		a.zero = []byte("0")
	case "string", "date":
	case "relational":
		return a, fmt.Errorf("the attribute %s is relational; data with several instances to a row is not supported", input.Quote(name))
	default:
		return a, fmt.Errorf("the attribute %s has the type %s, and not numeric, string, date or a list in braces", input.Quote(name), input.Quote(kind))
	}
	return a, err
}

func (a *attribute) parseValues(f fields) error {
	values, err := f.list(nil)
	if err != nil {
		return err
	}
	if !f.take('}') {
		return fmt.Errorf("the values of the attribute %s lack their closing brace", input.Quote(a.name))
	}
	a.values = make(map[string]bool, len(values))
	for _, value := range values {
		a.values[string(value)], a.values[canonical(value)] = true, true
		digits := bytes.TrimLeft(value, "+-.")
		a.hasCodes = a.hasCodes || len(digits) > 0 && digits[0]-'0' < 10 || strings.EqualFold(string(value), "na")
	}
	if len(values) > 0 {
		a.zero = values[0]
	}
	return nil
}

func canonical(value []byte) string { return label.Canonical(strings.TrimSpace(string(value))) }

// check refuses a value that a nominal attribute does not declare.
func (a *attribute) check(value []byte) error {
	if a.values == nil || len(value) == 0 || a.values[string(value)] || a.values[canonical(value)] {
		return nil
	}
	return fmt.Errorf("%s is not among the values of the attribute %s", input.Quote(value), input.Quote(a.name))
}
