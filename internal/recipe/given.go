package recipe

import (
	"reflect"

	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Given is the settings that a user gave.
type Given struct {
	// Values holds them, beside the defaults of the others.
	Values Settings
	// Has reports whether the setting of this name was given.
	Has func(name string) bool
}

var exclusive = [][2]string{{"epochs", "steps"}, {"test", "holdout"}, {"init", "init-std"}, {"init", "init-seed"}}

// Check refuses settings that contradict each other, and values that would be taken for none.
func (g Given) Check() error {
	for _, pair := range exclusive {
		if g.Has(pair[0]) && g.Has(pair[1]) {
			return usage.Errorf("give --%s or --%s, not both", pair[0], pair[1])
		}
	}
	for _, row := range g.Values.Table() {
		switch value := row.value(); {
		case row.traits&zeroIsUnset == 0 || !value.IsZero() || !g.Has(row.Name):
		case value.Kind() == reflect.String:
			// This is mostly a shell variable that was not set.
			return usage.Errorf("--%s is empty", row.Name)
		default:
			return usage.Errorf("--%s must be above 0", row.Name)
		}
	}
	return nil
}

// Overlay copies what was given into s.
func (g Given) Overlay(s *Settings) {
	if g.Has("epochs") {
		s.Steps = nil
	}
	// A length that is asked for is taken whole, unless a patience is asked for too.
	if s.Averages() && (g.Has("epochs") || g.Has("steps")) {
		s.Patience = 0
	}
	if g.Has("holdout") {
		s.Data.Read.HoldOut, s.Data.Read.NoHoldOut = 0, g.Values.Data.Read.HoldOut == 0
	}
	s.copyFrom(g.Values, func(row Setting) bool {
		// An empty option of the readers leaves that of a stored run as it is.
		return g.Has(row.Name) && (row.Group != Reading || !row.value().IsZero())
	})
}

// Validate finds the mistakes that need no data to be seen, in settings that g was laid over.
func (g Given) Validate(s Settings) error {
	for _, row := range s.Table() {
		if row.traits&fileOnly != 0 && g.Has(row.Name) && s.Data.Dataset != "" {
			return usage.Errorf("--%s is for your own files, and cannot go with the named data set %s", row.Name, s.Data.Dataset)
		}
	}
	return s.Validate()
}

func (row Setting) value() reflect.Value { return reflect.ValueOf(row.Value).Elem() }

func (s *Settings) copyFrom(other Settings, picked func(Setting) bool) {
	own := s.Table()
	for i, row := range other.Table() {
		if picked(row) {
			own[i].value().Set(row.value())
		}
	}
}
