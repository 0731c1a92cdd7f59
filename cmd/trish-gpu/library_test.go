package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The Go blocks of docs/library.md are put into testdata/library.go.txt, which supplies what they leave out, and run.
func TestDocsGoPrograms(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles a program")
	}
	t.Parallel()
	w := newWorkspace(t)
	frame, err := os.ReadFile(filepath.Join("testdata", "library.go.txt"))
	w.check(err)
	program := string(frame)
	for _, block := range codeBlock.FindAllStringSubmatch(pages(t)[filepath.Join("..", "..", "docs", "library.md")], -1) {
		if block[1] != "go" {
			continue
		}
		if !strings.Contains(program, "// BLOCK\n") {
			t.Fatalf("the frame has no place for:\n%s", block[2])
		}
		program = strings.Replace(program, "// BLOCK\n", block[2], 1)
	}
	source, binary := filepath.Join(w.dir, "main.go"), filepath.Join(w.dir, "library.exe")
	w.check(os.WriteFile(source, []byte(program), 0o666))
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", binary, source).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	fruit := "grams,colour,fruit\n" + strings.Repeat("150,red,apple\n170,red,apple\n110,yellow,lemon\n95,yellow,lemon\n165,green,apple\n", 2)
	w.check(os.WriteFile(filepath.Join(w.dir, "fruit.csv"), []byte(fruit), 0o666))
	w.output("train --train fruit.csv --label fruit --model logistic --out my-run")
	cmd := exec.CommandContext(t.Context(), binary)
	cmd.Dir = w.dir
	out, err := cmd.CombinedOutput()
	if want := "minimised 3\nsolved 2\napple ["; err != nil || !strings.HasPrefix(string(out), want) || !strings.HasSuffix(string(out), "agree\n") {
		t.Errorf("the program printed %q, with error %v", out, err)
	}
}
