package onnx

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/trish-gpu/trish-gpu/model"
)

// What a cell has to be turned into.
const (
	asNumber  = "number"
	asSeconds = "seconds"
	asOffset  = "offset"
	asWords   = "words"
)

// preparation says how the raw text of a column becomes an input that can't take it. The metadata has those of all inputs.
type preparation struct {
	Column string `json:"column"`
	As     string `json:"as"`
	// Written is the form of a training cell, with nines for its digits.
	Written  string `json:"written,omitempty"`
	Unit     string `json:"unit,omitempty"`
	DayFirst bool   `json:"day_first,omitempty"`
}

// prepared adds an input that column i has to be prepared for.
func (t *tableGraph) prepared(name string, i int, as, about string) string {
	c, port := t.columns[i], Port{name, Float64, []int{1}, about}
	if as == asWords {
		port.Type, port.Dims = Text, []int{AnyLength}
	}
	source := cmp.Or(c.Name, t.names[i])
	t.preparations[name] = preparation{source, as, c.Written, c.Unit, c.DateOrder == "day-first"}
	if advice := adviceOn(c, as); advice != "" {
		t.advice = append(t.advice, fmt.Sprintf("The graph can't take column %q as raw text: give %q %s.", source, name, advice))
	}
	return t.input(port)
}

// adviceOn is empty for a number that is written plainly.
func adviceOn(c model.Column, as string) string {
	switch {
	case as == asWords:
		return "its words in lower case, with empty strings to fill the row"
	case as == asOffset:
		return "the seconds by which each time's zone is ahead of UTC"
	case as == asSeconds && c.DateOrder != "":
		return fmt.Sprintf("its dates, which are %s, as seconds since 1970", c.DateOrder)
	case as == asSeconds:
		return "its dates or times as seconds since 1970"
	case c.Written == "":
		return ""
	}
	advice := fmt.Sprintf("the plain number in cells such as %q", c.Written)
	if strings.Contains(c.Written, "%") {
		advice += ", with 5% as 0.05"
	}
	return advice
}
