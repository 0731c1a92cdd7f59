package recipe

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Validate names the first setting that is out of range or that would have no effect.
func (s Settings) Validate() error {
	_, err := ParseAugment(s.Augment)
	err = cmp.Or(err, s.Data.Read.Validate(), s.Optimizer.Validate())
	for _, row := range s.Table() {
		err = cmp.Or(err, row.validate())
	}
	return usage.Mark(cmp.Or(err, s.validateUse()))
}

func (row Setting) validate() error {
	switch v := reflect.Indirect(row.value()); {
	case v.CanFloat() && !(v.Float() >= 0 && v.Float() <= math.MaxFloat64):
		return fmt.Errorf("--%s must be positive and finite, not %g", row.Name, v.Float())
	case v.CanInt() && v.Int() < int64(row.min):
		return fmt.Errorf("--%s cannot be %d", row.Name, v.Int())
	case v.CanInt() && row.max > 0 && v.Int() > int64(row.max):
		return fmt.Errorf("--%s must be at most %d, not %d", row.Name, row.max, v.Int())
	case row.traits&closed != 0 && !slices.Contains(row.Choices, v.String()) && (row.traits&zeroIsUnset == 0 || !v.IsZero()):
		return fmt.Errorf("unknown %s %q; choose from %s", strings.ReplaceAll(row.Name, "-", " "), v.String(), strings.Join(row.Choices, ", "))
	}
	return nil
}

// rule is one that settings must keep, with the words for breaking it.
type rule struct {
	broken bool
	text   string
}

func (s Settings) validateUse() error {
	kind, schedule, growth := s.Optimizer.Kind, s.Schedule, s.Growth
	onlyFor := func(uses func(optim.Kind) bool) string {
		names := optim.Names(uses)
		last := len(names) - 1
		return fmt.Sprintf(" is for %s and %s, not for %s", strings.Join(names[:last], ", "), names[last], kind)
	}
	decays := schedule.Kind != "" && schedule.Kind != Constant
	rules := []rule{
		{s.Smoothing() >= 1, fmt.Sprintf("--label-smoothing must be below 1, not %g", s.Smoothing())},
		{s.Gamma1 != 0 && s.Gamma1 <= s.Gamma2, fmt.Sprintf("gamma1 (%g) must be greater than gamma2 (%g)", s.Gamma1, s.Gamma2)},
		{s.Gamma1 != 0 && !kind.UsesGamma1(), "--gamma1" + onlyFor(optim.Kind.UsesGamma1)},
		{s.Gamma2 != 0 && !kind.UsesGamma2(), "--gamma2" + onlyFor(optim.Kind.UsesGamma2)},
		{s.Optimizer.MaxRadius != 0 && !kind.UsesGamma2(), "--max-radius" + onlyFor(optim.Kind.UsesGamma2)},
		{schedule.Eta != 0 && !kind.UsesGamma2(), "--eta" + onlyFor(optim.Kind.UsesGamma2)},
		{schedule.Eta != 0 && s.Gamma2 != 0, "--eta sets gamma2 at each step, so it cannot go with --gamma2"},
		{schedule.Offset != 0 && schedule.Kind != Diminishing, "--decay-offset needs --schedule diminishing"},
		{schedule.Every != 0 && schedule.Kind != StepDecay, "--decay-every needs --schedule step"},
		{schedule.Factor != 0 && schedule.Kind != StepDecay, "--decay-factor needs --schedule step"},
		{growth.Ratio != 0 && growth.Kind != Geometric, "--batch-ratio needs --batch-growth geometric"},
		{growth.Ratio == 0 && growth.Kind == Geometric, "--batch-growth geometric needs --batch-ratio"},
		{growth.Max != 0 && growth.Kind == NoGrowth, "--max-batch-size needs --batch-growth"},
		{growth.Kind == InverseSquare && !decays, "--batch-growth inverse-square needs a --schedule under which alpha falls"},
		{growth.Kind == InverseSquare && s.Steps == nil && s.scheduleNeedsLength(),
			"the batches depend on the schedule, and the schedule on the number of steps: give --steps"},
	}
	for _, rule := range append(rules, s.validationRules()...) {
		if rule.broken {
			return errors.New(rule.text)
		}
	}
	return nil
}

func (s Settings) scheduleNeedsLength() bool {
	switch s.Schedule.Kind {
	case Diminishing:
		return s.Schedule.Offset == 0
	case StepDecay:
		return s.Schedule.Every == 0
	default:
		return s.Schedule.Kind == Linear || s.Schedule.Kind == Cosine
	}
}
