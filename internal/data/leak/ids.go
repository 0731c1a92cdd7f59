package leak

import (
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

var (
	// idName has id as a word of its own, or ends in it.
	idName = regexp.MustCompile(`(?i:^(uu|gu)?id$|[ _.-](uu|gu)?id$|^id[ _.-])|[a-z](Id|ID)$`)
	// personName is the id of someone who is met again and again, and whom new data won't have.
	personName = regexp.MustCompile(`(?i)^(patient|subject|participant|person|customer|client|user|speaker)[ _.-]?(id|no|nr|number|code)?$`)
	// counted is an id with a count after it, such as 309_12 for a mouse's twelfth measurement.
	counted = regexp.MustCompile(`^(.+)[_./ -]\d{1,3}$`)
)

// GroupsOf returns the groups of the rows that have the same cell. A row whose cell is missing is on its own.
func GroupsOf(c *frame.Column, rows []int) split.Groups {
	return groupsBy(c, rows, func(cell []byte) []byte { return cell })
}

func groupsBy(c *frame.Column, rows []int, key func(cell []byte) []byte) split.Groups {
	groups, first := split.Groups(split.NewSets(c.Len())), make(map[string]int32)
	for _, row := range rows {
		cell := key(c.Cell(row))
		if earlier, ok := first[string(cell)]; ok {
			groups[row] = earlier
		} else if !frame.IsAbsent(cell) {
			first[string(cell)] = int32(row)
		}
	}
	return groups
}

// RepeatingID returns the groups of a column that is named as an id, if it repeats, whole or before a count.
// Unless it is a person's, its rows must also tend to share their label: otherwise it is a code like any other. It is nil for no such column.
func RepeatingID(c *frame.Column, rows []int, labels Distance) split.Groups {
	isPerson := personName.MatchString(c.Name)
	if !isPerson && !idName.MatchString(c.Name) || c.HasFractions() {
		return nil
	}
	if groups := GroupsOf(c, rows); areGroups(groups, rows, isPerson, labels) {
		return groups
	}
	if c.Share(counted.Match) < 0.9 {
		return nil
	}
	if groups := groupsBy(c, rows, func(cell []byte) []byte { return counted.ReplaceAll(cell, []byte("$1")) }); areGroups(groups, rows, false, labels) {
		return groups
	}
	return nil
}

func areGroups(groups split.Groups, rows []int, isPerson bool, labels Distance) bool {
	const fewestGroups, fewestRepeats, alike = 10, 10, 0.5
	var pairs [][2]int
	for _, row := range rows {
		if int(groups[row]) != row {
			pairs = append(pairs, [2]int{int(groups[row]), row})
		}
	}
	return len(rows)-len(pairs) >= fewestGroups && len(pairs) >= fewestRepeats && (isPerson || labels.relative(pairs) < alike)
}
