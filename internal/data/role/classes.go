package role

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

const (
	maxClasses = 1 << 20
	// Up to fewClasses labels are taken for classes however few rows each has.
	fewClasses = 20
)

// ErrOtherClasses reports data of which over a tenth has labels that the schema lacks, and that lacks one of the schema's classes.
var ErrOtherClasses = errors.New("not one of the training data's")

// FindClasses returns the training data's classes in their natural order, or the schema's if they include them all.
func (r *Roles) FindClasses() ([]string, error) {
	column := r.Labels
	if r.Schema != nil && len(column.Names) > 0 && includes(r.Schema.Classes, column.Names) {
		return r.Schema.Classes, nil
	}
	names := slices.Clone(column.Names)
	switch {
	case len(names) == 0:
		return nil, fmt.Errorf("%s: there is no label here, nor in any later row", r.Frame.Place(0))
	case len(names) == 1:
		return nil, fmt.Errorf("every label, from %s on, is %s, so there is nothing to learn; a classifier needs two classes or more",
			r.Frame.Place(slices.Index(column.IDs, 0)), input.Quote(names[0]))
	case len(names) > maxClasses:
		return nil, fmt.Errorf("%d classes are more than the limit of %d", len(names), maxClasses)
	}
	single := 0
	for _, count := range column.Counts() {
		if count == 1 {
			single++
		}
	}
	if len(names) > fewClasses && 2*single > len(column.IDs) {
		return nil, fmt.Errorf("the %d rows have %d different labels, such as %s (%s): those are ids or measurements, and not classes; "+
			"--label picks another column, and --task regression predicts numbers",
			len(column.IDs), len(names), input.Quote(names[0]), r.Frame.Place(slices.Index(column.IDs, 0)))
	}
	label.Sort(names)
	if pair := label.NewIndex(names).Lookalikes; pair != nil {
		r.Notes.Add("The labels %s and %s are two classes; if they mean the same, spell them alike.", input.Quote(pair[0]), input.Quote(pair[1]))
	}
	if several := severalLabels(names); len(several) > 0 {
		r.Notes.Add("Some cells seem to hold several labels, such as %s. A row has one class, so each combination is a class of its own.", input.List(several))
	}
	if pair := column.Merged; pair != nil {
		r.Notes.Add("The labels %s and %s are one number, and so one class.", input.Quote(pair[0]), input.Quote(pair[1]))
	}
	if single > 0 {
		id := slices.Index(column.Counts(), 1)
		r.Notes.Add("%d of the %d classes appear only once, such as %s (%s).",
			single, len(names), input.Quote(column.Names[id]), r.Frame.Place(slices.Index(column.IDs, int32(id))))
	}
	return names, nil
}

// severalLabels returns the names that list others, or whose items come again in other lists.
func severalLabels(names []string) []string {
	items := func(name string) []string {
		marks := " +&/"
		if strings.ContainsAny(name, `,;|"'`) {
			marks = `,;|[]{}:"'`
		}
		found := strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune(marks, r) })
		for i := range found {
			found[i] = strings.TrimSpace(found[i])
		}
		return slices.DeleteFunc(found, func(item string) bool { return item == "" || item == "choices" }) // Label Studio's key
	}
	alone, counts := make(map[string]bool), make(map[string]int)
	for _, name := range names {
		listed := items(name)
		for _, item := range listed {
			alone[item], counts[item] = alone[item] || len(listed) == 1, counts[item]+1
		}
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		isList, listed := strings.ContainsAny(name, ",;|"), items(name)
		return len(listed) < 2 || slices.ContainsFunc(listed, func(item string) bool { return !alone[item] && (!isList || counts[item] < 2) })
	})
}

// classIndex lets 0 and 1 stand for false and true, and the like.
func classIndex(classes []string) label.Index { return label.NewIndex(classes).WithTruths() }

func includes(classes, labels []string) bool {
	index := classIndex(classes)
	return !slices.ContainsFunc(labels, func(name string) bool {
		class, _ := index.Find(name)
		return class < 0
	})
}

// Classify returns each row's index into names, or −1, and the rows that have a label. A label that names
// lacks is one that the model will get wrong; but many of those, where one of names
// is absent, mean that the data spells its labels in another way.
func (r *Roles) Classify(names []string) (classes []int32, rows []int, err error) {
	return r.assignRows(r.matchClasses(r.Labels.Names, names), names)
}

func (r *Roles) assignRows(classOf []int32, names []string) (classes []int32, rows []int, err error) {
	column := r.Labels
	classes, rows = make([]int32, len(column.IDs)), make([]int, 0, len(column.IDs))
	var missing, unknown []int
	for row, id := range column.IDs {
		classes[row] = -1
		switch {
		case id == label.Dropped:
		case id == label.Missing:
			missing = append(missing, row)
		case classOf[id] < 0:
			unknown, rows = append(unknown, row), append(rows, row)
		default:
			classes[row], rows = classOf[id], append(rows, row)
		}
	}
	if len(unknown) > 0 {
		place, name := r.Frame.Place(unknown[0]), input.Quote(column.Names[column.IDs[unknown[0]]])
		if found := slices.Compact(slices.Sorted(slices.Values(classOf))); 10*len(unknown) > len(rows) && len(found) <= len(names) {
			return nil, nil, fmt.Errorf("%s: the label %s is %w, which are %s; %d of the %d rows have such a label",
				place, name, ErrOtherClasses, input.List(names), len(unknown), len(classes))
		}
		r.Notes.Add("The training data lacks the label of %s, such as %s (%s). They count as mistakes.", input.Count(len(unknown), "row"), name, place)
	}
	if len(rows) == 0 {
		return nil, nil, errors.New("no row has a label; data without labels is for `trish-gpu predict`")
	}
	if len(missing) > 0 {
		r.Notes.Add("Left out %s with no label (first: %s).", input.Count(len(missing), "row"), r.Frame.Place(missing[0]))
	}
	return classes, rows, nil
}

// matchClasses returns the index in classes of each label, or −1.
func (r *Roles) matchClasses(labels, classes []string) []int32 {
	index := classIndex(classes)
	matched := make([]int32, len(labels))
	var respelled, taken []string
	for id, name := range labels {
		class, match := index.Find(name)
		if matched[id] = int32(class); match == label.Respelled {
			respelled, taken = append(respelled, name), append(taken, classes[class])
		}
	}
	if len(respelled) > 0 {
		r.Notes.Add("Labels that are spelled otherwise than in the training data: %s, read as %s.", input.List(respelled), input.List(taken))
	}
	return matched
}
