package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/study"
)

// answerOf runs a command line through the shell, as a user who pastes it would, and reads its JSON.
func (w workspace) answerOf(line string, answer any) {
	w.Helper()
	if runtime.GOOS == "windows" {
		w.Skip("it needs sh")
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(w.Context(), "sh", "-c", line+" --device cpu --json")
	cmd.Dir, cmd.Stderr = w.dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		w.Fatalf("%s: %v\n%s", line, err, &stderr)
	}
	w.check(json.Unmarshal(out, answer))
}

func TestAWinnersCommandRepeatsItsFirstRun(t *testing.T) {
	t.Parallel()
	for _, flags := range []string{
		"--train train.svm --test test.svm --epochs 2 --optimizers trish,adam:auto --scaling robust",
		"--train table.csv --label species --ignore island,width --holdout 0.3 --seed 7 --batch-size 50 --sampling shuffle --epochs 2 --optimizers trish:auto,sgd:momentum=0.5:nesterov",
		"--train table.csv --model mlp --steps 9 --eta 0.1 --schedule step --weight-decay 0.01 --bias=false --optimizers trish:alpha=0.1,clipped",
		"--train photos --shape 6x6 --model 'conv2x3,bn,relu,res(conv2x3)' --batch-size 8 --steps 4 --optimizers spectral:momentum=0,adamw",
		"--model avgpool4,dense4,relu --steps 3 --eval-samples 50 --search-samples 50 --init-std 0.2 --optimizers spectral:auto,sgd",
	} {
		w := newWorkspace(t)
		var outcome study.Outcome
		w.answerOf("trish-gpu compare --budget 2 --runs 1 --curve-points 1 "+flags, &outcome)
		for _, o := range outcome.Optimizers {
			var run run.Summary
			if w.answerOf(o.Command, &run); run.TrainLoss != o.TrainLoss.Mean || run.TestLoss != o.TestLoss.Mean {
				t.Errorf("%s\ngives the losses %v and %v, and the study has %v and %v", o.Command, run.TrainLoss, run.TestLoss, o.TrainLoss.Mean, o.TestLoss.Mean)
			}
		}
	}
}

func TestAStudyStatesItsCommandAndWritesCSV(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	const command = "trish-gpu compare --model avgpool4,dense4,relu --steps 4 --eval-samples 50 --search-samples 50 --runs 2 --bias=false --budget 2 --optimizers sgd,adam:alpha=0.1"
	const place = " --mirror=http://me:secret@127.0.0.1:1 --threads 1 --out study"
	var outcome study.Outcome
	w.answerOf(command+place, &outcome)

	// What a kill leaves goes at the next start.
	var leftovers []string
	for _, folder := range []string{".", "plots", "trials/g-1"} {
		leftovers = append(leftovers, filepath.Join("study", folder, ".x.0123456789abcdef.tmp"))
		w.check(os.WriteFile(filepath.Join(w.dir, leftovers[len(leftovers)-1]), []byte("half"), 0o666))
	}
	longer := strings.Replace(command, "--runs 2", "--runs 3", 1)
	if w.answerOf(command+place+" --runs 3", &outcome); outcome.Command != longer {
		t.Errorf("its command is %s", outcome.Command)
	}
	if slices.ContainsFunc(leftovers, func(path string) bool { return w.size(path) > 0 }) {
		t.Errorf("some of %v remain", leftovers)
	}

	files := os.DirFS(filepath.Join(w.dir, "study"))
	w.check(fs.WalkDir(files, ".", func(path string, _ fs.DirEntry, err error) error {
		text, _ := fs.ReadFile(files, path)
		states := slices.Contains([]string{"study.json", "results.json", "report.html"}, path)
		if strings.Contains(string(text), "secret") || strings.Contains(string(text), longer) != states {
			t.Errorf("%s has the password, or is wrong about the command", path)
		}
		return err
	}))
	adam := outcome.Optimizers[1]
	for _, c := range []struct {
		file, column string
		rows         int
		last         any
	}{
		{"results.csv", "test_loss_high", 2, adam.TestLoss.High},
		{"results.csv", "gamma1", 2, ""},
		{"differences.csv", "train_loss_mean", 1, outcome.Differences[0].TrainLoss.Mean},
		{"runs.csv", "test_accuracy", 6, adam.TestAccuracy.Values[2]},
		{"search.csv", "loss", 2, outcome.Optimizers[0].Search[1].Loss},
		{"curves.csv", "test_loss", 6 * 5, adam.TestLoss.Values[2]},
	} {
		text, err := fs.ReadFile(files, c.file)
		w.check(err)
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		w.check(err)
		if len(rows) != 1+c.rows || rows[c.rows][slices.Index(rows[0], c.column)] != fmt.Sprint(c.last) {
			t.Errorf("want %d rows, the last with %s = %v, in\n%s", c.rows, c.column, c.last, text)
		}
	}
}
