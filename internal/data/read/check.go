package read

import (
	"cmp"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/leak"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/model"
)

// store returns what a run keeps of its split.
func (r *Rows) store(u *rule, parts split.Split, earlier Earlier) *split.Stored {
	stored := split.Store(r.ruleText(), r.Frame.Len(), parts.Test)
	if u.repeatsAreNatural || r.Options.Group == spec.NoGroups {
		return stored
	}
	if from := cmp.Or(earlier.Split, earlier.InitSplit); from != nil {
		stored.Trained = from.Trained
	}
	keys := r.pipeline.Keys()
	stored.Trained, stored.Tested = stored.Trained.With(sample.Gather(keys, 1, parts.Train)...), split.Keys{}.With(sample.Gather(keys, 1, parts.Test)...)
	return stored
}

// isAmong returns a test of whether a row is a copy of one of these, and not only like one by chance.
func (r *Rows) isAmong(others split.Keys) func(row int) bool {
	keys := r.pipeline.Keys()
	byChance := sync.OnceValue(func() func(int) bool { return r.pipeline.Entries().Chance(r.usable, len(others)) })
	return func(row int) bool { return others.Has(keys[row]) && !byChance()(row) }
}

// Seen returns the numbers of the samples, among those that All gives, which a model with this split has learnt from.
func (r *Rows) Seen(stored *split.Stored) []int { return r.seen(r.usable, stored, nil) }

// seen returns the places among rows of those that are copies of training rows. Near may mark more of them.
func (r *Rows) seen(rows []int, stored *split.Stored, near map[int]bool) (seen []int) {
	if stored == nil || len(stored.Trained) == 0 {
		return nil
	}
	isSeen := r.isAmong(stored.Trained)
	for i, row := range rows {
		if near[i] || isSeen(row) {
			seen = append(seen, i)
		}
	}
	return seen
}

// nearCopies marks the test pictures that are near copies of training ones.
func (r *Rows) nearCopies(test *Rows) map[int]bool {
	if !r.Frame.HasPictures() || r.Options.Group == spec.NoGroups {
		return nil
	}
	own := len(r.usable)
	sets, near := split.NewSets(own+len(test.usable)), make(map[int]bool)
	feature.NearCopies(sets.Unite, r.part(), test.part())
	groups, _ := leak.Small(sets, len(sets))
	for i := 0; groups != nil && i < len(test.usable); i++ {
		near[i] = int(groups[own+i]) < own
	}
	return near
}

// checkGroups warns of given test data that has the training data's groups.
func (r *Rows) checkGroups(u *rule, test *Rows) {
	if u.group == nil {
		return
	}
	column, err := test.Frame.Find(u.group.Name)
	if err != nil {
		return
	}
	known, shared := make(map[string]bool), 0
	for _, row := range r.usable {
		known[string(u.group.Cell(row))] = true
	}
	for _, row := range test.usable {
		if cell := column.Cell(row); !frame.IsAbsent(cell) && known[string(cell)] {
			shared++
		}
	}
	if r.Options.Group == "" && 2*shared > len(test.usable) {
		r.warn("most test rows are of a group in %v that the training rows have too. If new data will be, --group %s lets the model learn those ids.", u.group, spec.NoGroups)
	} else if shared > 0 {
		r.warn("%d of the %d test rows are of a group in %v that the training rows have too.", shared, len(test.usable), u.group)
	}
}

// repeatedShare returns the share of these rows of a table that have a copy among them. By Good and Turing's argument, that is
// the chance that a new row repeats one of them. It is 0 where most rows have a copy, as only duplicated data does.
func (r *Rows) repeatedShare(u *rule, rows []int) float64 {
	if u.copies == nil || r.Frame.HasPictures() {
		return 0
	}
	sizes, repeated := make([]int32, len(u.copies)), 0
	for _, row := range rows {
		sizes[u.copies[row]]++
	}
	for _, row := range rows {
		repeated += min(int(sizes[u.copies[row]])-1, 1)
	}
	if 2*repeated > len(rows) {
		return 0
	}
	return float64(repeated) / float64(len(rows))
}

func (r *Rows) warn(format string, args ...any) {
	r.Notes.Add("Warning: "+format, args...)
	r.warnings = append(r.warnings, (*r.Notes)[len(*r.Notes)-1])
}

// warnOfLeaks names the columns that alone tell the label, unless all do.
func (r *Rows) warnOfLeaks(u *rule, training []int) {
	const mostCells, fewestRows, mostRows = 1 << 21, 100, 2000
	var features []int
	for i, column := range r.roles.Columns {
		if column.Inputs() > 0 && column.Role != model.PixelColumn && column.Role != model.TextColumn {
			features = append(features, i)
		}
	}
	rows := frame.Spread(u.Groups.Firsts(training), min(max(mostCells/(1+len(features)), fewestRows), mostRows))
	leaks := make([]*frame.Column, len(features))
	parallel.For(len(features), func(n int) {
		if i := features[n]; leak.GivesAway(r.roles.Sources[i], r.roles.Columns[i].Role == model.NumberColumn, rows, u.labels) {
			leaks[n] = r.roles.Sources[i]
		}
	})
	leaks = slices.DeleteFunc(leaks, func(c *frame.Column) bool { return c == nil })
	hasWords := slices.ContainsFunc(r.roles.Columns, func(c model.Column) bool { return c.Role == model.TextColumn })
	if len(leaks) > 0 && (len(leaks) < len(features) || hasWords) {
		r.warn("the label can be read off %s alone. If that is not known until the label is, leave it out with --ignore.", frame.Describe(leaks))
	}
}

// Dates orders the training samples by a column that was not given as --time. Its zero value has none.
type Dates struct {
	Column string
	Times  []float64
}

func (r *Rows) dates(u *rule, parts split.Split) Dates {
	if u.time != nil || len(parts.Test) == 0 {
		return Dates{}
	}
	column := r.roles.DateColumn()
	if column == nil {
		return Dates{}
	}
	times, _ := r.roles.Times(column, parts.Train) // dates cannot fail
	return Dates{column.String(), sample.Gather(times, 1, parts.Train)}
}
