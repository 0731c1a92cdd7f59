package read

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestPartsAreTheWholeInOrder(t *testing.T) {
	defer func(bytes int) { partBytes = bytes }(partBytes)
	t.Chdir(t.TempDir())
	write := func(path, content string) {
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for i := range 11 {
		write(fmt.Sprintf("photos/%d.pgm", i), fmt.Sprintf("P2 2 1 255 %d %d\n", i, 200-i))
	}
	write("photos/notes.txt", "no image")
	write("rows.csv", "1,2\n3,4\n")
	write("broken/a.pgm", "P2 2 1 255 7")
	schema := spec.Schema{Shape: model.Shape{Channels: 1, Height: 1, Width: 2}, Encoding: model.Encoding{
		Kind: model.ImageInput, PixelScale: 1, ChannelMean: []float32{3}, ChannelDeviation: []float32{2},
	}}
	paths := []string{"photos/3.pgm", "photos", "rows.csv", "photos/5.pgm", "photos/1.pgm"}
	var wantPixels []byte
	var wantNames []string
	for _, path := range paths {
		whole, err := readWhole(path, schema, spec.Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantPixels, wantNames = append(wantPixels, whole.Pixels...), append(wantNames, whole.Names...)
	}
	wantNames[12], wantNames[13] = "rows.csv:1", "rows.csv:2"
	for bound, wantParts := range map[int]int{1: 16, 24: 7, 1000: 3} {
		var pixels []byte
		var names, notes []string
		partBytes = bound
		parts := 0
		err := EachPart(paths, schema, spec.Options{}, func(part *Samples) error {
			if parts++; part.ChannelMean[0] != 3 || len(part.Labels) != len(part.Names) {
				t.Errorf("a part is %+v", part.Split)
			}
			pixels, names, notes = append(pixels, part.Pixels...), append(names, part.Names...), append(notes, part.Notes...)
			return nil
		})
		if err != nil || !bytes.Equal(pixels, wantPixels) || !slices.Equal(names, wantNames) || parts != wantParts || !strings.Contains(fmt.Sprint(notes), "notes.txt") {
			t.Errorf("%d parts of %d bytes have %v, %v and the notes %v; error %v", parts, bound, pixels, names, notes, err)
		}
	}
	err := EachPart([]string{"photos", "broken"}, schema, spec.Options{}, func(*Samples) error { return nil })
	if err == nil || !strings.HasPrefix(err.Error(), "broken: a.pgm: ") {
		t.Errorf("a damaged image gave the error %v", err)
	}
}
