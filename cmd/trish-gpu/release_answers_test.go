package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// releaseRuns are the runs in testdata/release/files: one for each kind of input.
var releaseRuns = []struct{ name, data, flags, inputs string }{
	// The first release, f540c32.
	{"table", "--train table.csv", "--model dense4,relu --optimizer adam --alpha 0.05", "table.csv"},
	{"libsvm", "--train rows.svm", "--batch-size 8", "rows.svm"},
	{"photos", "--train photos", "--model conv2x3,relu,maxpool2 --alpha 0.1 --gamma1 4 --gamma2 0.5 --momentum 0.5", "photos"},
	{"idx", "--train digits-images-idx3-ubyte", "--model conv2x5,relu,avgpool2 --optimizer adagrad-norm --alpha 0.2", "digits-images-idx3-ubyte"},
	{"numpy", "--train arrays.npz", "--optimizer sgd --alpha 0.1 --schedule step --batch-size 4", "arrays.npz"},
	{"named", "--dataset mnist-sample", "--model avgpool4,dense4,relu --eval-samples 50", "photos"},
	// The second, 576c206.
	{"ensemble", "--train table.csv", "--folds 2", "table.csv"},
	{"words", "--train tickets.csv", "--model dense4,bn,gelu --scaling bins --validation 0.25 --class-weights balanced --threshold auto", "tickets.csv"},
	{"text", "--train tickets.csv", "--ignore opened,amount,plan --model logistic", "tickets.csv"},
	{"scaled", "--train wide.svm", "--folds 2 --batch-size 8", "wide.svm"},
	{"modern", "--train photos", "--model whiten,gelu,conv4x3,maxpool2,bn,gelu,res(conv4x3,dropout0.1),globalmax", "photos"},
}

// releaseStudies are the studies there. The release made the first of two shards of each.
var releaseStudies = []string{
	"compare --out study-table --train table.csv --optimizer trish,sgd:alpha=0.1 --budget 2",
	"tune --out study-named --dataset mnist-sample --model avgpool4,conv2x3,relu --eval-samples 50 --search-samples 50 " +
		"--optimizers trish --alphas 0.1,0.3 --gamma1s 4 --gamma2s 1",
	// The second release.
	"compare --out study-modern --train photos --model conv2x3,bn,gelu,globalavg --optimizer spectral,adamw --budget 2",
	"compare --out study-weighted --train tickets.csv --model logistic --class-weights balanced --optimizer trish,adam --budget 2",
}

const studyFlagsOfRelease = " --device cpu --steps 4 --runs 2 --curve-points 2"

// releaseQuestions are the commands whose answers are kept, in groups that share a workspace.
func releaseQuestions() map[string][]string {
	questions := map[string][]string{
		"estimate": {"estimate --model logistic --scaling standard --train table.csv --steps 5 --batches 3 --device cpu --json"},
		"bench":    {"bench --batch-size 128 --optimizer trish --model mlp --time 1ms --device cpu --json"},
		"check":    {"check --device cpu --json"},
		"theory":   {"theory --out theory --json"},
	}
	if os.Getenv("TRISH_DATA_DIR") != "" {
		questions["reproduce"] = []string{"reproduce a1a --runs 2 --out paper --device cpu --json"}
	}
	for _, run := range releaseRuns {
		dir := "run-" + run.name
		questions[dir] = []string{
			"data --json " + run.data,
			"eval --device cpu --json " + dir + " " + run.data,
			"predict --probabilities " + dir + " " + run.inputs,
			"report " + dir,
			"train --device cpu --json --steps 12 --resume " + dir + " " + run.data,
		}
	}
	for _, study := range releaseStudies {
		questions[strings.Fields(study)[2]] = []string{study + studyFlagsOfRelease + " --json"}
	}
	return questions
}

// Every key that the release printed is still there, and its files give the same values.
func TestReleaseAnswersStand(t *testing.T) {
	if *record != "" {
		recordFiles(t)
	}
	for group, lines := range releaseQuestions() {
		t.Run(group, func(t *testing.T) {
			t.Parallel()
			w, name := newReleaseWorkspace(t), filepath.Join("answers", group+".json")
			got := map[string]any{}
			for _, line := range lines {
				if strings.HasPrefix(line, "data --json --train ") { // the changelog's step for reading columns as the release did
					got[line] = w.answer(line + " --features plain")
				} else {
					got[line] = w.answer(line)
				}
			}
			if *record != "" {
				text, err := json.MarshalIndent(got, "", " ")
				w.check(err)
				writeRecorded(t, name, string(text)+"\n")
			}
			var want map[string]any
			w.check(json.Unmarshal([]byte(readRecorded(t, name)), &want))
			for line, answer := range want {
				for _, difference := range differences("", answer, got[line]) {
					// A resumed ensemble is saved as its members, whose layers the settings then name.
					if group != "run-ensemble" || !strings.HasPrefix(difference, ".settings.model ") {
						t.Errorf("%s: %s", line, difference)
					}
				}
			}
		})
	}
}

// recordFiles adds the runs and the studies that are missing. Those that are there never change.
func recordFiles(t *testing.T) {
	w := newReleaseWorkspace(t)
	keep := func(dir, line string) {
		kept := filepath.Join(releaseDir, "files", dir)
		if _, err := os.Stat(kept); err == nil {
			return
		}
		w.output(line)
		w.check(os.CopyFS(kept, os.DirFS(filepath.Join(w.dir, dir))))
		w.check(filepath.WalkDir(kept, func(path string, _ fs.DirEntry, err error) error {
			switch {
			case strings.HasSuffix(path, "lock"):
				return os.Remove(path)
			case strings.HasSuffix(path, ".json"):
				text, err := os.ReadFile(path)
				w.check(err)
				return os.WriteFile(path, []byte(strings.ReplaceAll(string(text), w.dir, "/data")), 0o666)
			}
			return err
		}))
	}
	for _, run := range releaseRuns {
		keep("run-"+run.name, "train --device cpu --steps 6 --out run-"+run.name+" "+run.data+" "+run.flags)
	}
	for _, study := range releaseStudies {
		keep(strings.Fields(study)[2], study+studyFlagsOfRelease+" --shard 1/2")
	}
}

var reportFact = regexp.MustCompile(`<dt>(.*?)</dt><dd>(.*?)</dd>`)

// answer returns what a command prints, as JSON would hold it.
func (w workspace) answer(line string) any {
	out := strings.ReplaceAll(w.output(line), w.dir, "/data")
	switch strings.Fields(line)[0] {
	case "predict":
		var rows []any
		for row := range strings.Lines(filepath.ToSlash(out)) {
			var cells []any
			for cell := range strings.SplitSeq(strings.TrimSpace(row), ",") {
				if number, err := strconv.ParseFloat(cell, 64); err == nil {
					cells = append(cells, number)
				} else {
					cells = append(cells, cell)
				}
			}
			rows = append(rows, cells)
		}
		return rows[:min(len(rows), 11)]
	case "report":
		page, err := os.ReadFile(filepath.Join(w.dir, strings.TrimSpace(out)))
		w.check(err)
		facts := map[string]any{}
		for _, fact := range reportFact.FindAllStringSubmatch(string(page), -1) {
			facts[fact[1]] = fact[2]
		}
		return facts
	}
	var answer map[string]any
	w.check(json.Unmarshal([]byte(out), &answer))
	// These lists may grow, so their first rows speak for them.
	for _, key := range []string{"checks", "layers"} {
		if rows, ok := answer[key].([]any); ok {
			answer[key] = rows[:1]
		}
	}
	return answer
}

// unsteadyKeys have values that depend on the machine or the clock, or that are text for people.
var unsteadyKeys = []string{
	"device", "seconds", "samples_per_second", "peak_flops", "peak_share", "checks", "layers",
	"train", "out", "dir", "report", "notes", "warnings", "flags", "command", "version",
}

// differences lists where got lacks a part of want or has another value. It may have more keys.
func differences(path string, want, got any) (found []string) {
	if reflect.TypeOf(want) != reflect.TypeOf(got) {
		return []string{fmt.Sprintf("%s is %v, and the release's was %v", path, got, want)}
	}
	same := false
	switch want := want.(type) {
	case map[string]any:
		for key, member := range want {
			if other, ok := got.(map[string]any)[key]; ok {
				found = append(found, differences(path+"."+key, member, other)...)
			} else {
				found = append(found, path+"."+key+" is gone")
			}
		}
		return found
	case []any:
		if got := got.([]any); len(got) == len(want) {
			for i := range want {
				found = append(found, differences(fmt.Sprint(path, ".", i), want[i], got[i])...)
			}
			return found
		}
	case float64:
		same = math.Abs(got.(float64)-want) <= 1e-5*max(1, math.Abs(want))
	default:
		same = want == got
	}
	if same || slices.ContainsFunc(strings.Split(path, "."), func(key string) bool { return slices.Contains(unsteadyKeys, key) }) {
		return nil
	}
	return []string{fmt.Sprintf("%s is %v, and the release's was %v", path, got, want)}
}
