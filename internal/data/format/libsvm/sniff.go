package libsvm

import (
	"bytes"
	"regexp"
)

// entry is loose about the value, so that a file with a bad one is still known and its line named.
var entry = regexp.MustCompile(`^(-?\d+|qid):([^:,;]*|-?\d+,\d+)$`)

// Resembles says whether text that starts with head is LIBSVM and not a table. Where no line
// tells, as when each has only a label, it returns otherwise.
func Resembles(head []byte, otherwise bool) bool {
	const enough = 20
	sparse, other := 0, 0
	for line := range bytes.Lines(head) {
		line, _, _ = bytes.Cut(line, []byte("#"))
		fields := bytes.Fields(line)
		entries := 0
		fields = fields[:min(len(fields), enough)]
		for _, field := range fields {
			if entry.Match(field) {
				entries++
			}
		}
		// A table's row has other cells around a time of day such as 12:30.
		switch {
		case entries > 0 && (2*entries > len(fields) || len(fields) == 2 && entry.Match(fields[1])):
			sparse++
		case len(fields) > 1 || bytes.ContainsAny(line, ",;|"):
			other++
		}
		if sparse+other == enough {
			break
		}
	}
	if sparse+other == 0 {
		return otherwise
	}
	return sparse >= other
}
