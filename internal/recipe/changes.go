package recipe

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// Change is a value that differs, as JSON text under a key such as "optimizer.momentum".
// A value that is absent or null is empty.
type Change struct{ Key, Was, Is string }

// Changes compares two values by their JSON. They must hold only finite numbers.
func Changes(before, now any) (changes []Change) {
	was, is := flatten(before), flatten(now)
	either := maps.Clone(was)
	maps.Copy(either, is)
	for _, key := range slices.Sorted(maps.Keys(either)) {
		if was[key] != is[key] {
			changes = append(changes, Change{key, was[key], is[key]})
		}
	}
	return changes
}

// FixedChanges lists the changes that a resumed run cannot make.
// The data is not among them, since its checksum speaks for it.
func (s Settings) FixedChanges(before Settings) []Change {
	s.Data = before.Data
	s.copyFrom(before, func(row Setting) bool { return row.traits&resumable != 0 })
	return Changes(before, s)
}

func flatten(value any) map[string]string {
	flat := map[string]string{}
	var walk func(key string, text json.RawMessage)
	walk = func(key string, text json.RawMessage) {
		var members map[string]json.RawMessage
		if json.Unmarshal(text, &members) != nil {
			flat[strings.TrimPrefix(key, ".")] = string(text)
		}
		for name, member := range members {
			walk(key+"."+name, member)
		}
	}
	text, _ := json.Marshal(value)
	walk("", text)
	return flat
}
