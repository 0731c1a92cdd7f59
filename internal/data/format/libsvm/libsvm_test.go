package libsvm

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// listing writes out all that was read from text, in blocks of this size.
func listing(text string, size int) string {
	file := newFile(strings.NewReader(text), size)
	var rows strings.Builder
	for more := true; more; {
		var err error
		if more, err = file.Read(3 * size); err != nil {
			return err.Error()
		}
		for row, id := range file.Labels.IDs {
			name := ""
			if id != label.Missing {
				name = label.Canonical(file.Labels.Names[id])
			}
			indices, values := file.Row(row)
			fmt.Fprintln(&rows, file.Line(row), name, indices, values)
		}
	}
	if err := file.Bad.Settle(false, nil); err != nil {
		rows.WriteString(err.Error())
	}
	return rows.String()
}

// plainListing is the plain twin of listing, for valid text.
func plainListing(text string) string {
	var rows strings.Builder
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		sums := map[int]float64{}
		for _, field := range fields[1:] {
			if name, number, _ := strings.Cut(field, ":"); name != "qid" {
				index, _ := strconv.Atoi(name)
				value, _ := strconv.ParseFloat(number, 64)
				sums[index] += float64(float32(value))
			}
		}
		maps.DeleteFunc(sums, func(_ int, sum float64) bool { return float32(sum) == 0 })
		indices := slices.Sorted(maps.Keys(sums))
		var values []float32
		for _, index := range indices {
			values = append(values, float32(sums[index]))
		}
		fmt.Fprintln(&rows, i+1, label.Canonical(fields[0]), indices, values)
	}
	return rows.String()
}

func TestAgreesWithPlainTwin(t *testing.T) {
	line := rapid.StringMatching(`([+-]?[0-2](\.0)?( qid:3)?([ \t]+1?[0-9]:-?[0-9](\.[0-9]{1,20})?(e-?[0-9])?)*)? ?(# 1:x)?\r?`)
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOf(line).Draw(t, "lines"), "\n")
		if got, want := listing(text, rapid.IntRange(1, 100).Draw(t, "size")), plainListing(text); got != want {
			t.Fatalf("got\n%swant\n%s", got, want)
		}
	})
}

// FuzzRead checks that neither the rows nor the error depend on where the blocks are cut.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{"1 1:1\n2 2:x\n3 y\n", "+1 qid:1 3:1 3:-1 0:2 # c\r\n\n-1\n", "1:1 2:2", "1 1:3e38 1:3e38", "1,2 1:1", "1 2:nan 1:-inf 2:1"} {
		f.Add(seed, uint8(3))
	}
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		if cut, whole := listing(text, int(size)+1), listing(text, len(text)+1); cut != whole {
			t.Fatalf("in blocks:\n%s\nwhole:\n%s", cut, whole)
		}
	})
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestEndlessLineIsRefused(t *testing.T) {
	_, err := newFile(io.MultiReader(strings.NewReader("1 1:1\n"), endless{}), input.MaxLine/2).Read(0)
	if err == nil || !strings.Contains(err.Error(), "line 2: the line is longer than the limit") {
		t.Errorf("got %v", err)
	}
}

func TestResembles(t *testing.T) {
	for head, want := range map[string]bool{
		"1 1:1\n": true, "-1\n-1\n1 qid:1 2:3\n": true, "1:1 2:1\n": true, "1 1:1 2:x 3 4:1\n": true,
		"a,b\n1,2\n": false, "1 2 3\n": false, "2024-01-01 12:30,5,a\n": false, "a\t12:30\t5\n": false, "12:30,5,a\n": false,
		"when label\n12:30 a\n13:30 b\n": false, "12:30\t0.5\n": false,
	} {
		if got := Resembles([]byte(head), !want); got != want {
			t.Errorf("%q: %t", head, got)
		}
	}
}

// BenchmarkRead reads a file of rcv1's shape.
func BenchmarkRead(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var text []byte
	for row := range 20242 {
		text = strconv.AppendInt(text, int64(row%2), 10)
		for i := range 74 {
			text = fmt.Appendf(text, " %d:%.7g", 1+638*i+random.IntN(638), random.Float64()/4)
		}
		text = append(text, '\n')
	}
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := NewFile(bytes.NewReader(text)).Read(0); err != nil {
			b.Fatal(err)
		}
	}
}
