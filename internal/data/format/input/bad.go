package input

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// mostNamed is how many bad rows a message names.
const mostNamed = 5

// BadRows collects the rows that cannot be read. Its zero value is ready, and Add is safe for concurrent use.
type BadRows struct {
	// Noun is what a message calls a row. Empty is "row".
	Noun string

	lock  sync.Mutex
	keys  map[int]bool
	first []fault
}

type fault struct {
	key int
	err error
}

// Add records a fault, whose text names its place. The key is the row's index or its line, and orders
// the faults. Of several in one row, the first to come is kept.
func (b *BadRows) Add(key int, err error) {
	b.lock.Lock()
	defer b.lock.Unlock()
	if b.keys[key] {
		return
	}
	if b.keys == nil {
		b.keys = make(map[int]bool)
	}
	b.keys[key] = true
	at, _ := slices.BinarySearchFunc(b.first, key, func(f fault, key int) int { return cmp.Compare(f.key, key) })
	if at < mostNamed {
		b.first = slices.Insert(b.first[:min(len(b.first), mostNamed-1)], at, fault{key, err})
	}
}

// Len returns the number of bad rows.
func (b *BadRows) Len() int { return len(b.keys) }

// Has reports whether a row is bad.
func (b *BadRows) Has(key int) bool { return b.keys[key] }

// Settle returns an error that names the first few bad rows and counts the rest, or with skip adds such a note.
// It does neither where no row is bad.
func (b *BadRows) Settle(skip bool, notes *Notes) error {
	if b.Len() == 0 {
		return nil
	}
	noun := cmp.Or(b.Noun, "row")
	if skip {
		notes.Add("Left out %s that can't be read: %s.", Count(b.Len(), noun), strings.Join(b.causes(), "; "))
		return nil
	}
	if b.Len() == 1 {
		return fmt.Errorf("%w; --skip-bad leaves the %s out", b.first[0].err, noun)
	}
	lines := []string{fmt.Sprintf("%s can't be read; --skip-bad leaves them out:", Count(b.Len(), noun))}
	causes := b.causes()
	causes[0] = b.first[0].err.Error() // one piece of advice is enough
	return errors.New(strings.Join(append(lines, causes...), "\n  "))
}

// Advised is a fault with a way to mend it, which an error gives and a note leaves out.
type Advised struct{ Cause, Advice string }

func (a Advised) Error() string { return a.Cause + "; " + a.Advice }

func (b *BadRows) causes() []string {
	var causes []string
	for _, f := range b.first {
		cause := f.err.Error()
		if advised, ok := errors.AsType[Advised](f.err); ok {
			cause = strings.TrimSuffix(cause, "; "+advised.Advice)
		}
		causes = append(causes, cause)
	}
	if rest := b.Len() - len(b.first); rest > 0 {
		return append(causes, fmt.Sprintf("and %d more", rest))
	}
	return causes
}

// RowCount counts rows, and remembers the place of the first.
type RowCount struct{ Count, First int }

// Add counts one row.
func (t *RowCount) Add(at int) { t.Merge(RowCount{1, at}) }

// Merge counts the rows of another count.
func (t *RowCount) Merge(other RowCount) {
	if other.Count > 0 && (t.Count == 0 || other.First < t.First) {
		t.First = other.First
	}
	t.Count += other.Count
}

// First returns the fault of the first bad row, or nil.
func (b *BadRows) First() error {
	if b.Len() == 0 {
		return nil
	}
	return b.first[0].err
}
