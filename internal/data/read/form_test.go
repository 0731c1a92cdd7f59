package read

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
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

func TestSparseRowsOfATableAreItsDenseOnes(t *testing.T) {
	defer func(bytes int) { denseBytes = bytes }(denseBytes)
	train, test := saveRows(t, "x,town,story,label\n", 2500, townRow), saveRows(t, "x,town,story,label\n", 3, townRow)
	for _, options := range []Options{{Scaling: "bins"}, {Scaling: "standard", Test: test}, {}} {
		var sets [2]*Set
		for i, bytes := range []int{math.MaxInt, 1 << 20} {
			var err error
			denseBytes = bytes
			if sets[i], err = Open(train, nil, options); err != nil {
				t.Fatal(err)
			}
		}
		dense, got := sets[0], sets[1]
		if want := options.Scaling != ""; (got.Train.Sparse != nil) != want || (got.Test.Sparse != nil) != want || dense.Train.Dense == nil {
			t.Errorf("%+v gives another form", options)
		}
		if !slices.Equal(bitsOf(got.Train), bitsOf(dense.Train)) || !slices.Equal(bitsOf(got.Test), bitsOf(dense.Test)) {
			t.Errorf("%+v gives other values", options)
		}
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
		set, err := Open(saveRows(t, c.header, 1000, c.row), nil, Options{Scaling: "robust"})
		if err != nil {
			t.Fatal(err)
		}
		path := saveRows(t, c.header, c.rows, func(i int) string {
			if row, ok := map[int]string{400: c.bad, 450: c.odd}[i%500]; ok {
				return row
			}
			return c.row(i)
		})
		schema, skip := Schema{set.Train.Shape, set.Classes, set.Encoding}, Options{SkipBad: true}
		whole, err := ForModel(path, schema, skip, false)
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
		err = EachPart([]string{path}, schema, Options{}, func(*Samples) error { return nil })
		if want := fmt.Sprintf("%s: %d rows can't be read", path, c.rows/500); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
