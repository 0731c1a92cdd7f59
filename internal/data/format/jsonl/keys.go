package jsonl

import (
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
)

// key is a place in the records, such as a.b. Lists on the way to it are not part of its name.
type key struct {
	name  string
	below map[string]*key
	// before holds the keys that came right before this one in some record.
	before  []*key
	follows map[*key]bool
	isKnown bool

	// hasCell says that it has held a value outside a list, or a string in one, and items is the length of
	// its longest list of numbers.
	hasCell bool
	items   int

	// cell and firstItem are its columns, or −1.
	cell, firstItem int
	// listed counts its items so far in the record with this number.
	listed, record int
	// joined holds the strings among them.
	joined []byte
}

// keys is every key of the records, in the order in which they first held a value.
type keys struct {
	root key
	all  []*key
	last *key
}

func (k *key) child(name []byte) *key {
	child := k.below[string(name)]
	if child == nil {
		if k.below == nil {
			k.below = make(map[string]*key)
		}
		child = &key{name: string(name), cell: -1, firstItem: -1}
		if k.below[child.name] = child; k.name != "" {
			child.name = k.name + "." + child.name
		}
	}
	return child
}

// meet records that k comes next in a record.
func (s *keys) meet(k *key) {
	if !k.isKnown {
		k.isKnown, k.follows, s.all = true, make(map[*key]bool), append(s.all, k)
	}
	if s.last != nil && (len(k.before) == 0 || k.before[0] != s.last) && !k.follows[s.last] {
		k.follows[s.last], k.before = true, append(k.before, s.last)
	}
	s.last = k
}

// ordered puts each key after those that it follows in any record, so that a key which the first record lacks
// still gets its place. Where records disagree, the keys stay as they first came.
func (s *keys) ordered() []*key {
	var (
		order  []*key
		placed = make(map[*key]bool)
		place  func(k *key) bool
	)
	place = func(k *key) bool {
		if done, begun := placed[k]; begun {
			return done
		}
		placed[k] = false
		for _, earlier := range k.before {
			if !place(earlier) {
				return false
			}
		}
		placed[k], order = true, append(order, k)
		return true
	}
	for _, k := range s.all {
		if !place(k) {
			return s.all
		}
	}
	return order
}

// columns gives each key its columns, and returns their names.
func (s *keys) columns() (names []string) {
	for _, k := range s.ordered() {
		// A null that stands for a whole record or list is no column of its own.
		if k.hasCell || k.items == 0 && len(k.below) == 0 {
			k.cell, names = len(names), append(names, k.name)
		}
		k.firstItem = len(names)
		for i := range k.items {
			names = append(names, spell.Item(k.name, i))
		}
	}
	return names
}
