package read

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/leak"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// rule is how a frame's rows are divided, and why.
type rule struct {
	split.Splitter
	// group and time are the columns behind Groups and Times, or nil. ids and copies are the groups that the former and the features make.
	group, time *frame.Column
	ids, copies split.Groups
	labels      leak.Distance
	// repeatsAreNatural says that equal rows are no copies in this data.
	repeatsAreNatural bool
}

// findRule takes the user's columns, and looks for copies and for an id that repeats.
func (r *Rows) findRule() (u *rule, err error) {
	u = &rule{Splitter: split.Splitter{Classes: r.classes}, labels: leak.Labels(r.classes, r.roles.Values)}
	if u.group, u.time, err = r.roles.GroupAndTime(); err != nil {
		return nil, err
	}
	if u.time != nil {
		if u.Times, err = r.roles.Times(u.time, r.usable); err != nil {
			return nil, err
		}
	}
	if r.Options.Group == spec.NoGroups {
		return u, nil
	}
	if u.group != nil {
		u.ids = leak.GroupsOf(u.group, r.usable)
	} else if u.time == nil {
		r.findGroup(u)
	}
	r.findCopies(u)
	u.Groups = u.ids.Join(u.copies)
	return u, nil
}

// findGroup takes the repeating id with the fewest groups, as a patient's has fewer than a visit's.
func (r *Rows) findGroup(u *rule) {
	fewest := math.MaxInt
	for _, c := range r.roles.Undeclared() {
		groups := leak.RepeatingID(c, r.usable, u.labels)
		if n := len(groups.Firsts(r.usable)); groups != nil && n < fewest {
			u.group, u.ids, fewest = c, groups, n
		}
	}
	if u.group != nil {
		r.roles.Ignore(u.group)
		r.Notes.Add("The ids in %v repeat, so each of their %d groups stays on one side of every split. --group names another column, or none.", u.group, fewest)
	}
}

func (r *Rows) findCopies(u *rule) {
	sets, noun := split.NewSets(len(r.classes)), "the features of an earlier row"
	u.repeatsAreNatural = !leak.Copies(sets, r.pipeline.Entries(), r.pipeline.Keys(), r.roles.Labels.IDs, r.usable)
	if shots := r.pipeline.Shots(r.classes); shots != nil {
		noun = "an earlier picture, or seem to show the same object"
		for row, first := range shots {
			sets.Unite(int(first), row)
		}
	} else if r.Frame.HasPictures() {
		noun = "an earlier picture, or nearly"
		feature.NearCopies(func(a, b int) { sets.Unite(r.usable[a], r.usable[b]) }, r.part())
	}
	copies, repeats := leak.Small(sets, len(r.usable))
	// Where each class is copies of one row, there is nothing else to hold out.
	if copies != nil && len(split.Splitter{Classes: r.classes, Groups: copies}.HoldOut(spec.DefaultHoldOut, 0).Test) > 0 {
		u.copies = copies
		r.Notes.Add("%d of the %d samples repeat %s. Each stays on the same side of every split as that one.", repeats, len(r.usable), noun)
	}
}

// ruleText spells the options that a hold-out depends on.
func (r *Rows) ruleText() string {
	return fmt.Sprintf("holdout %g, seed %d, group %q, time %q", r.fraction(), r.Options.Seed, r.Options.Group, r.Options.Time)
}

func (r *Rows) fraction() float64 { return cmp.Or(r.Options.HoldOut, spec.DefaultHoldOut) }

// holdOut sets the test rows aside. The run's stored split takes the place of a new draw, and that of the model
// which it starts from keeps the rows that this has learnt from out of the test.
func (r *Rows) holdOut(u *rule, earlier Earlier) (parts split.Split, err error) {
	how := fmt.Sprintf("stratified by class, with seed %d", r.Options.Seed)
	if u.time != nil {
		how = fmt.Sprintf("the latest by %v", u.time)
	} else if u.group != nil {
		how = fmt.Sprintf("in whole groups of %v, with seed %d", u.group, r.Options.Seed)
	}
	parts, ok := earlier.Split.Apply(r.ruleText(), r.classes)
	if init := earlier.InitSplit; !ok && init != nil && u.time == nil && !u.repeatsAreNatural && slices.ContainsFunc(r.usable, r.isAmong(init.Trained)) {
		parts = u.Continue(init, r.pipeline.Keys(), r.fraction(), r.Options.Seed)
		if ok = len(parts.Test) > 0; ok {
			how = "all of them new to the --init model"
		}
	}
	if !ok {
		parts = u.HoldOut(r.fraction(), r.Options.Seed)
	}
	switch {
	case len(parts.Test) > 0 && r.Training:
		r.Notes.Add("With no --test, %d of the %d rows are held out for testing, %s.", len(parts.Test), len(r.usable), how)
	case len(parts.Test) > 0:
	case u.time != nil:
		return parts, fmt.Errorf("--time: all the rows have one time in %v, so none is later than the others", u.time)
	case u.group != nil:
		return parts, fmt.Errorf("no group of %v can be held out, since each has all the rows of some class; --group %s splits the rows at random", u.group, spec.NoGroups)
	}
	return parts, nil
}

// KeepHeldOut leaves only the rows that training holds out of this data, unless there are none. Stored may be nil.
func (r *Rows) KeepHeldOut(stored *split.Stored) (bool, error) {
	parts, ok := stored.Apply(r.ruleText(), r.classes)
	if !ok {
		u, err := r.findRule()
		if err == nil {
			parts, err = r.holdOut(u, Earlier{})
		}
		if err != nil {
			return false, r.Fail(err)
		}
	}
	if len(parts.Test) > 0 {
		r.Notes.Add("Scoring the %d of %d rows that train holds out with seed %d. --test scores a whole file.", len(parts.Test), len(r.usable), r.Options.Seed)
		r.usable = parts.Test
	}
	return len(parts.Test) > 0, nil
}

func (r *Rows) part() feature.Selection {
	return feature.Selection{Pipeline: r.pipeline, Rows: r.usable, Classes: r.classes}
}
