package read

import (
	"cmp"

	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// splitter returns the rule by which the frame's rows are divided.
func (r *Rows) splitter() split.Splitter { return split.Splitter{Classes: r.classes} }

// holdOut sets the test rows aside. A stored split that fits the frame takes the place of a new draw.
func (r *Rows) holdOut(splitter split.Splitter, stored *split.Stored) split.Split {
	parts, ok := stored.Apply(r.classes)
	if !ok {
		parts = splitter.HoldOut(cmp.Or(r.Options.HoldOut, spec.DefaultHoldOut), r.Options.Seed)
	}
	if len(parts.Test) > 0 && r.Training {
		r.Notes.Add("With no --test, %d of the %d rows are held out for testing, stratified by class, with seed %d.", len(parts.Test), len(r.usable), r.Options.Seed)
	}
	return parts
}

// KeepHeldOut leaves only the rows that training holds out of this data, unless there are none. Stored may be nil.
func (r *Rows) KeepHeldOut(stored *split.Stored) bool {
	held := r.holdOut(r.splitter(), stored).Test
	if len(held) > 0 {
		r.Notes.Add("Scoring the %d of %d rows that train holds out with seed %d. --test scores a whole file.", len(held), len(r.usable), r.Options.Seed)
		r.usable = held
	}
	return len(held) > 0
}
