// Package layering has only a test, which keeps the module's imports pointing one way.
package layering

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/trish-gpu/trish-gpu/"

// layers lists the folders in the order of docs/architecture.md.
// A package may import those of its own folder and below.
var layers = []string{
	"cmd",
	"internal/study",
	"internal/theory",
	"internal/bench",
	"internal/report",
	"internal/contest",
	"internal/train",
	"internal/ensemble",
	"internal/pilot",
	"internal/rundata",
	"internal/run",
	"internal/device",
	"internal/recipe",
	"predict",
	"internal/explain",
	"internal/novelty",
	"internal/score",
	"internal/onnx",
	"internal/conformance",
	"gpu",
	"kernels",
	"internal/cpu",
	"internal/engine",
	"dataset",
	"internal/data",
	"internal/task",
	"internal/data/sample",
	"internal/data/parallel",
	"internal/cpu/transformer",
	"internal/resize",
	"internal/cpu/simd",
	"model/graph",
	"internal/program",
	"internal/catalog",
	"model",
	"internal/optim",
	"trish",
	"internal/encoder",
	"internal/download",
	"internal/memory",
	"internal/metrics",
	"internal/atomicfile",
	"internal/filelock",
	"internal/termtext",
	"internal/csvtext",
	"internal/usage",
}

// standardOnly lists the packages that promise to import only the standard library.
var standardOnly = []string{"trish", "model", "kernels"}

func layerOf(dir string) int {
	if at := slices.Index(layers, dir); at >= 0 || !strings.Contains(dir, "/") {
		return at
	}
	return layerOf(path.Dir(dir))
}

// It parses the files itself, so that it sees those of every build tag and system.
func TestImportsPointDown(t *testing.T) {
	root, seen := os.DirFS("../.."), map[int]bool{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		dir := path.Dir(name)
		own := layerOf(dir)
		if seen[own] = true; own < 0 {
			t.Errorf("%s is in no layer; give its folder a place in the list", name)
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if inner, ours := strings.CutPrefix(imported, module); ours && layerOf(inner) < own {
				t.Errorf("%s imports %s, which is above it", name, inner)
			}
			if slices.Contains(standardOnly, dir) && strings.Contains(imported, ".") {
				t.Errorf("%s imports %s, which is not in the standard library", name, imported)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for i, layer := range layers {
		if !seen[i] {
			t.Errorf("%s is listed, and has no Go file", layer)
		}
	}
}
