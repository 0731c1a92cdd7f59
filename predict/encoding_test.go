package predict

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestASplitWithAnotherScalingIsRefused(t *testing.T) {
	open := func(name, rows string) *dataset.Set {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte("x,label\n"+rows), 0o600); err != nil {
			t.Fatal(err)
		}
		set, err := dataset.Open(path, dataset.Options{NoHoldOut: true})
		if err != nil {
			t.Fatal(err)
		}
		return set
	}
	const rows = "-1.5,low\n1.5,high\n"
	own := open("own.csv", rows)
	net, err := model.New(model.Spec{Layers: "logistic", Input: own.Train.Shape, Classes: 2})
	if err != nil {
		t.Fatal(err)
	}
	m, err := New(&model.File{Net: net, Weights: make([]float32, net.Params), Encoding: own.Encoding, Classes: own.Classes})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := m.Split(open("same.csv", rows).Train); err != nil {
		t.Error(err)
	}
	if _, err := m.Split(open("other.csv", "10.5,high\n20.5,low\n").Train); err == nil || !strings.Contains(err.Error(), "Schema") {
		t.Errorf("another table's scaling gave the error %v", err)
	}
}
