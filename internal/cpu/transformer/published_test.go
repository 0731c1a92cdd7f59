package transformer

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// scripts/encoder_fixtures.py wrote every fourth of the features that Hugging Face's libraries give.
func TestPublishedEncoders(t *testing.T) {
	if os.Getenv("TRISH_TEST_ENCODERS") == "" {
		t.Skip("it may download 650 MB; make check-encoders runs it")
	}
	const tolerance = 0.01 // a cosine of 0.99995
	var published map[string][]struct {
		Picture, Text string
		Features      []float32
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/published.json")), &published); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{hub.Pictures, hub.English, hub.Multilingual} {
		e, err := encoder.Open(must(hub.Open(t.Context(), name, hub.Options{Note: func(line string) { t.Log(line) }})))
		if err != nil || len(published[name]) == 0 {
			t.Fatalf("%s has %d cases: %v", name, len(published[name]), err)
		}
		for _, isa := range simd.Names() {
			d := open(t, e.Network, isa)
			for i, c := range published[name] {
				var input encoder.Input
				if e.TakesPictures() {
					input.Pixels = must(must(picture.Open(filepath.Join("testdata", c.Picture))).RGB(encoder.Side, 0))
				} else {
					input = e.Text(c.Text)
				}
				var got []float32
				for four := range slices.Chunk(encode(t, e.Network, d, []encoder.Input{input}), 4) {
					got = append(got, four[0])
				}
				off := relativeError(got, c.Features)
				if t.Logf("%s on %s, case %d: off by %.5f", name, isa, i+1, off); len(got) != len(c.Features) || !(off < tolerance) {
					t.Errorf("that is more than %g", tolerance)
				}
			}
		}
	}
}
