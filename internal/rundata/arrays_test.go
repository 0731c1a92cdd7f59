package rundata

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/model"
)

const arrayRows = 100

// writeArrays writes a column of samples, and labels that alternate from the first.
func writeArrays(t *testing.T, samples, labels string, first int) {
	t.Helper()
	write := func(path, shape string, value func(row int) int) {
		header := fmt.Sprintf("%-117s\n", "{'descr': '<i4', 'fortran_order': False, 'shape': "+shape+", }")
		content := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
		for row := range arrayRows {
			content = binary.LittleEndian.AppendUint32(content, uint32(value(row)))
		}
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(samples, fmt.Sprintf("(%d, 1)", arrayRows), func(row int) int { return row*row + first })
	write(labels, fmt.Sprintf("(%d,)", arrayRows), func(row int) int { return (row + first) % 2 })
}

func mustLoad(t *testing.T, source recipe.Source) *Data {
	t.Helper()
	data, err := Load(t.Context(), source, Listener{})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestInitReadsBothPartsWithTheModelsScaling(t *testing.T) {
	t.Chdir(t.TempDir())
	writeArrays(t, "X_train.npy", "y_train.npy", 0)
	writeArrays(t, "X_test.npy", "y_test.npy", 1)
	first := mustLoad(t, recipe.Source{Train: "X_train.npy", Read: dataset.Options{Scaling: scaling.Bins}})
	again := mustLoad(t, recipe.Source{
		Train: "X_train.npy", Read: dataset.Options{Scaling: scaling.Standard},
		Schema: &spec.Schema{Shape: first.Train.Shape, Classes: first.Classes, Encoding: first.Encoding},
	})
	if changes := again.Checksum().Changes(first.Checksum()); len(changes) > 0 {
		t.Errorf("the encoding is %+v, and the changes %q", first.Encoding, changes)
	}
}

func TestOtherSamplesNeverGetTheTrainingLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	writeArrays(t, "samples.npy", "answers.npy", 0)
	writeArrays(t, "X_new.npy", "y_new.npy", 1)
	writeArrays(t, "bare.npy", "unrelated.npy", 1)
	source := recipe.Source{Train: "samples.npy", Read: dataset.Options{Label: "answers.npy", Scaling: scaling.Standard}, Valid: "bare.npy"}
	if _, err := Load(t.Context(), source, Listener{}); err == nil || !strings.Contains(err.Error(), "no labels beside it") {
		t.Errorf("validation samples with no labels gave the error %v", err)
	}
	source.Valid = "X_new.npy"
	valid := mustLoad(t, source).Valid

	source.Valid, source.Read.Test = "", "X_new.npy"
	run := mustLoad(t, source)
	net, err := model.New(model.Spec{Layers: "logistic", Input: run.Train.Shape, Classes: 2})
	if err != nil {
		t.Fatal(err)
	}
	file := &model.File{Net: net, Classes: run.Classes, Encoding: run.Encoding}
	scored, err := LoadTest(t.Context(), TestSource(run.Source), file, Listener{})
	if err != nil {
		t.Fatal(err)
	}
	source.Schema = new(spec.SchemaOf(file))
	for name, split := range map[string]*sample.Samples{"validation": valid, "eval": scored.Split, "init": mustLoad(t, source).Test} {
		if !slices.Equal(split.Labels, slices.Repeat([]int32{1, 0}, arrayRows/2)) {
			t.Errorf("%s has the labels %v", name, split.Labels)
		}
	}
}
