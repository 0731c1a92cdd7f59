package run

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

// testdata/v1 was written by the first release, and must never be written again. Its run took
// 6 steps on blobs.svm. longer.safetensors is the model of the same run after 12.
// testdata/v2 is the same for format 2, with batch norm, dropout and spectral steps, and v3 for an average of folds.
var versions = []string{"v1", "v2", "v3"}

func TestEveryFlippedBitInACheckpointIsSeen(t *testing.T) {
	for _, version := range versions {
		content := keptFile(t, version, checkpointFile)
		for bit := range 8 * len(content) {
			content[bit/8] ^= 1 << (bit % 8)
			if _, err := parseCheckpoint(content); err == nil {
				t.Fatalf("%s: bit %d went unseen", version, bit)
			}
			content[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func TestAnOldCheckpointIsWrittenBackWhole(t *testing.T) {
	for _, version := range versions {
		var written bytes.Buffer
		content := keptFile(t, version, checkpointFile)
		c, err := parseCheckpoint(content)
		if err == nil {
			err = c.write(&written)
		}
		again, readErr := parseCheckpoint(written.Bytes())
		if err != nil || readErr != nil || !reflect.DeepEqual(again, c) || written.Bytes()[len(checkpointMagic)] != Version {
			t.Errorf("%s is written back otherwise; error %v", version, err)
		}
	}
}

func TestLogErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n":                               "line 1: the header",
		stepsHeader + "1,2,3\n":               "line 2: 3 cells",
		stepsHeader + "\n1,x,1,1,1,1,1,1,1\n": `line 3: "x" is not a number`,
		stepsHeader + "1,1,1,7,1,1,1,1,1\n":   "line 2: 7 is not a case",
	} {
		_, err := parseLog(bytes.NewReader([]byte(text)), parseStep, stepsHeader)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func FuzzCheckpoint(f *testing.F) {
	for _, version := range versions {
		content := keptFile(f, version, checkpointFile)
		f.Add(content[:len(content)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		// A right checksum lets the fuzzer reach the code behind it.
		c, err := parseCheckpoint(binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.Checksum(body, castagnoli)))
		if err == nil && (len(c.states[0].Weights) != c.Parameters || len(c.states[0].Slots) != c.Slots || len(c.states[0].Buffers) != c.Buffers) {
			t.Errorf("the vectors do not fit the header %+v", c.checkpointHeader)
		}
	})
}

func FuzzRecord(f *testing.F) {
	for _, version := range versions {
		f.Add(keptFile(f, version, recordFile))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if record, err := parseRecord(bytes.NewReader(text)); err == nil && len(recipe.Changes(nil, record.Settings)) == 0 {
			t.Errorf("the settings %+v cannot be written back", record.Settings)
		}
	})
}

func FuzzSteps(f *testing.F) {
	f.Add(keptFile(f, "v1", stepsFile))
	f.Fuzz(func(t *testing.T, text []byte) {
		if steps, _ := parseLog(bytes.NewReader(text), parseStep, stepsHeader); len(steps) > bytes.Count(text, []byte("\n")) {
			t.Errorf("%d steps from fewer lines", len(steps))
		}
	})
}

func TestNewDirNeverReusesANumber(t *testing.T) {
	parent := t.TempDir()
	if err := os.WriteFile(filepath.Join(parent, "iris-7"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"iris-8", "iris-9"} {
		if dir, err := NewDir(parent, "iris"); err != nil || filepath.Base(dir) != want {
			t.Errorf("got %s and error %v, want %s", dir, err, want)
		}
	}
}

func keptFile(t testing.TB, version, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", version, "run", name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestARecordOfManyClassesStaysSmall(t *testing.T) {
	const classes = 1000
	scores := &metrics.Scores{PerClass: make([]metrics.ClassScores, classes), Confusion: slices.Repeat([][]int{make([]int, classes)}, classes)}
	record := Record{Results: Summary{Scores: scores, CrossValidation: &HeldOut{Scores: scores}}}
	var text bytes.Buffer
	if err := record.write(&text); err != nil || text.Len() > 500_000 || !record.Results.CrossValidation.HasMatrix() {
		t.Errorf("run.json has %d bytes, or the run has lost its matrix; error %v", text.Len(), err)
	}
}
