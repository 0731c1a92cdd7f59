package main

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// testdata/release holds what the releases printed and wrote. To add a case, build its release
// and run: go test -run ReleaseAnswersStand/CASE ./cmd/trish-gpu -args -record PROGRAM
var record = flag.String("record", "", "the released `program` from which to write testdata/release")

var releaseDir = filepath.Join("testdata", "release")

// newReleaseWorkspace has the release's files: data of each kind, and the runs made from it.
func newReleaseWorkspace(t *testing.T) workspace {
	w := workspace{t, t.TempDir()}
	w.check(os.CopyFS(w.dir, os.DirFS(filepath.Join(releaseDir, "files"))))
	return w
}

// output runs this program, or the one being recorded, and returns its standard output.
func (w workspace) output(line string, env ...string) string {
	w.Helper()
	program := "trish-gpu"
	if *record != "" {
		program = *record
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(w.Context(), program, strings.Fields(line)...)
	cmd.Dir, cmd.Stderr, cmd.Env = w.dir, &stderr, append(os.Environ(), env...)
	out, err := cmd.Output()
	if err != nil {
		w.Fatalf("%s: %v\n%s", line, err, &stderr)
	}
	return string(out)
}

func readRecorded(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(releaseDir, name))
	if err != nil || len(text) == 0 {
		t.Fatalf("%s has %d bytes, error %v", name, len(text), err)
	}
	return string(text)
}

func writeRecorded(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(releaseDir, name), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestReleaseFlagsAreAllThere(t *testing.T) {
	w := workspace{t, t.TempDir()}
	declared := regexp.MustCompile(`(?m)^  (?:-\w, |    )(--[\w-]+)( \S)?`)
	var flags []string
	for _, command := range strings.Fields("train eval predict data estimate tune compare reproduce theory report bench check export") {
		for _, match := range declared.FindAllStringSubmatch(w.output(command+" --help"), -1) {
			line := command + " " + match[1]
			if match[2] != "" {
				line += " VALUE"
			}
			flags = append(flags, line+"\n")
		}
	}
	if *record != "" {
		writeRecorded(t, "flags.txt", strings.Join(flags, ""))
	}
	for line := range strings.Lines(readRecorded(t, "flags.txt")) {
		if !slices.Contains(flags, line) {
			t.Errorf("the release had: %s", line)
		}
	}
}
