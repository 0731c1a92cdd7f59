package read

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

func saveRows(t *testing.T, header string, n int, row func(i int) string) string {
	t.Helper()
	var text strings.Builder
	text.WriteString(header)
	for i := range n {
		text.WriteString(row(i) + "\n")
	}
	path := filepath.Join(t.TempDir(), "rows")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// bitsOf returns a split's inputs as dense rows.
func bitsOf(s *Split) []uint32 {
	bits := make([]uint32, len(s.Labels)*s.Shape.Size())
	for i, value := range s.Dense {
		bits[i] = math.Float32bits(value)
	}
	for row := 0; s.Sparse != nil && row < len(s.Labels); row++ {
		for i := s.Sparse.RowStart[row]; i < s.Sparse.RowStart[row+1]; i++ {
			bits[row*s.Shape.Size()+int(s.Sparse.Columns[i])] = math.Float32bits(s.Sparse.Values[i])
		}
	}
	return bits
}

func townRow(i int) string {
	return fmt.Sprintf("%s,t%d,we met %c and %c by the %c road,%d", []string{"1.5", "", "7.25"}[i%3], i%200, 'a'+i%23, 'a'+i%19, 'a'+i%7, i%2)
}

func readWhole(path string, schema spec.Schema, options spec.Options) (*Samples, error) {
	rows, err := ForModel(path, schema, options, false)
	if err != nil {
		return nil, err
	}
	return rows.All()
}

func TestSparseRowsOfATableAreItsDenseOnes(t *testing.T) {
	path := saveRows(t, "x,town,story,label\n", 2500, townRow)
	set, err := Open(path, spec.Options{Scaling: "bins", NoHoldOut: true}, Earlier{})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := ForModel(path, spec.Schema{Shape: set.Train.Shape, Classes: set.Classes, Encoding: set.Encoding}, spec.Options{}, true)
	if err != nil {
		t.Fatal(err)
	}
	rows.Follow(&Split{Sparse: new(sample.Sparse)})
	if got, err := rows.All(); err != nil || got.Sparse == nil || set.Train.Dense == nil || !slices.Equal(bitsOf(got.Split), bitsOf(set.Train)) {
		t.Errorf("the forms differ; error %v", err)
	}
}

func TestRowsComeInPartsAsTheyDoWhole(t *testing.T) {
	defer func(bytes int) { partBytes = bytes }(partBytes)
	partBytes = 100 << 10
	for _, c := range []struct {
		header, bad, odd string
		rows             int
		row              func(i int) string
	}{
		{"x,town,story,label\n", "1,2", "NaN,Rome,,1", 1500, townRow},
		{"", "1 1:x", "1 1:nan 999:1", 6000, func(i int) string { return fmt.Sprintf("%d 1:%d %d:1 #%080d", i%2, i, 2+i%50, 0) }},
	} {
		set, err := Open(saveRows(t, c.header, 1000, c.row), spec.Options{Scaling: "robust"}, Earlier{})
		if err != nil {
			t.Fatal(err)
		}
		path := saveRows(t, c.header, c.rows, func(i int) string {
			if row, ok := map[int]string{400: c.bad, 450: c.odd}[i%500]; ok {
				return row
			}
			return c.row(i)
		})
		schema, skip := spec.Schema{Shape: set.Train.Shape, Classes: set.Classes, Encoding: set.Encoding}, spec.Options{SkipBad: true}
		whole, err := readWhole(path, schema, skip)
		if err != nil {
			t.Fatal(err)
		}
		var bits []uint32
		var names, notes []string
		largest := 0
		err = EachPart([]string{path}, schema, skip, func(part *Samples) error {
			bits, names, notes, largest = append(bits, bitsOf(part.Split)...), append(names, part.Names...), append(notes, part.Notes...), max(largest, len(part.Names))
			return nil
		})
		slices.Sort(notes)
		if slices.Sort(whole.Notes); err != nil || !slices.Equal(bits, bitsOf(whole.Split)) || !slices.Equal(names, whole.Names) || !slices.Equal(notes, whole.Notes) {
			t.Errorf("the parts differ from the whole, with the notes %q for %q; error %v", notes, whole.Notes, err)
		}
		if 4*largest > c.rows {
			t.Errorf("a part has %d of the %d rows", largest, c.rows)
		}
		err = EachPart([]string{path}, schema, spec.Options{}, func(*Samples) error { return nil })
		if want := fmt.Sprintf("%s: %d rows can't be read", path, c.rows/500); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
