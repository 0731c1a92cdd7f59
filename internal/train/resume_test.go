package train

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

func TestResumeGivesTheUnbrokenRun(t *testing.T) {
	for name, change := range map[string]func(*recipe.Settings){
		"plain":        func(*recipe.Settings) {},
		"logistic":     func(s *recipe.Settings) { s.Model, s.Optimizer.WeightDecay = "logistic", 0.01 },
		"nesterov":     func(s *recipe.Settings) { s.Optimizer.Momentum, s.Optimizer.Nesterov = 0.9, true },
		"adam":         func(s *recipe.Settings) { s.Optimizer.Kind, s.Gamma1, s.Gamma2 = optim.Adam, 0, 0 },
		"adagrad-norm": func(s *recipe.Settings) { s.Optimizer.Kind, s.Gamma1, s.Gamma2 = optim.AdaGradNorm, 0, 0 },
		"cosine":       func(s *recipe.Settings) { s.Schedule, s.EvalEvery = recipe.Schedule{Kind: recipe.Cosine, Warmup: 3}, 2 },
		"growing": func(s *recipe.Settings) {
			s.Sampling, s.Growth = "replace", recipe.Growth{Kind: recipe.Geometric, Ratio: 1.1}
		},
		"automatic": func(s *recipe.Settings) { s.Alpha, s.Gamma1, s.Gamma2 = 0, 0, 0 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data, s, unbroken := blobs(50), quickSettings(), t.TempDir()
			change(&s)
			want := mustRun(t, data, s, Options{Dir: unbroken})
			// Within an epoch, and at its end.
			for _, step := range []int{1, 4} {
				dir := t.TempDir()
				interruptAt(t, step, data, s, dir)
				got := mustResume(t, dir, data, nil)
				wantSameOutput(t, dir, unbroken)
				got.Seconds, got.SamplesPerSecond = want.Seconds, want.SamplesPerSecond
				if !sameJSON(t, got.Summary, want.Summary) || len(got.Metrics) != len(want.Metrics) {
					t.Errorf("resumed after step %d: %+v, want %+v", step, got, want)
				}
			}
		})
	}
}

func TestExtendingGivesTheLongerRun(t *testing.T) {
	data, unbroken, dir := blobs(50), t.TempDir(), t.TempDir()
	s := quickSettings()
	mustRun(t, data, s, Options{Dir: unbroken})
	s.Steps = new(0)
	mustRun(t, data, s, Options{Dir: dir})
	mustResume(t, dir, data, func(s *recipe.Settings) { s.Steps = new(6) })
	mustResume(t, dir, data, func(s *recipe.Settings) { s.Steps, s.Epochs, s.Threads = nil, 3, 2 })
	mustResume(t, dir, data, nil)
	wantSameOutput(t, dir, unbroken)
	_, err := Resume(t.Context(), dir, data, changing(dir, func(s *recipe.Settings) { s.Epochs = 1 }), Options{})
	wantError(t, err, "already taken 12 steps")
}

func TestALostDeviceLeavesARunThatResumes(t *testing.T) {
	data, s, unbroken := blobs(50), quickSettings(), t.TempDir()
	s.CheckpointEvery = 5
	mustRun(t, data, s, Options{Dir: unbroken})
	// Before the first checkpoint, and after it with rows to drop.
	for _, step := range []int{3, 10} {
		dir, e := t.TempDir(), &spy{}
		e.onStep = func(steps int) { e.lost = steps >= step }
		if _, err := Run(t.Context(), data, planOf(t, data, s), e.options(dir)); !errors.Is(err, errLost) {
			t.Fatalf("error %v, want %v", err, errLost)
		}
		writeFile(t, append(readFile(t, dir, stepsFile), "11,0.3"...), dir, stepsFile)
		writeFile(t, nil, dir, ".checkpoint.bin.0123456789abcdef.tmp")
		mustResume(t, dir, data, nil)
		wantSameOutput(t, dir, unbroken)
		if left, _ := filepath.Glob(filepath.Join(dir, ".*.tmp")); len(left) > 0 {
			t.Errorf("%v remain", left)
		}
	}
}

func TestResumeNeedsNoInitFile(t *testing.T) {
	data, s, start, unbroken, dir := blobs(50), quickSettings(), t.TempDir(), t.TempDir(), t.TempDir()
	mustRun(t, data, s, Options{Dir: start})
	s.Init = start
	mustRun(t, data, s, Options{Dir: unbroken})
	if _, err := Run(t.Context(), data, planOf(t, data, s), (&spy{lost: true}).options(dir)); !errors.Is(err, errLost) {
		t.Fatalf("error %v, want %v", err, errLost)
	}
	if err := os.RemoveAll(start); err != nil {
		t.Fatal(err)
	}
	mustResume(t, dir, data, nil)
	wantSameOutput(t, dir, unbroken)
}

func TestOneWriterAtATime(t *testing.T) {
	data, dir := blobs(50), t.TempDir()
	e := &spy{onStep: func(steps int) {
		if steps == 1 {
			_, err := Resume(t.Context(), dir, data, recipe.Request{}, Options{})
			wantError(t, err, "in use by another process")
			_, err = Run(t.Context(), data, planOf(t, data, quickSettings()), Options{Dir: dir, Overwrite: true})
			wantError(t, err, "in use by another process")
		}
	}}
	mustRun(t, data, quickSettings(), e.options(dir))
	mustResume(t, dir, data, nil)
}

func TestResumeRefusesAndChangesNothing(t *testing.T) {
	data, original, other := blobs(50), t.TempDir(), t.TempDir()
	interruptAt(t, 6, data, quickSettings(), original)
	interruptAt(t, 6, data, quickSettings(), other)
	relabelled := blobs(50)
	relabelled.Train.Labels[7]++
	replace := func(old, with string) func([]byte) []byte {
		return func(content []byte) []byte { return bytes.Replace(content, []byte(old), []byte(with), 1) }
	}
	half := func(content []byte) []byte { return content[:len(content)/2] }
	for want, c := range map[string]struct {
		data   *rundata.Data
		change func(*recipe.Settings)
		file   string
		damage func([]byte) []byte
	}{
		"had 50 rows and now has 49":                    {data: blobs(49)},
		"the labels of the training data changed":       {data: relabelled},
		"cannot change alpha from 0.2 to 0.3":           {change: func(s *recipe.Settings) { s.Alpha = 0.3 }},
		"optimizer.momentum from 0 to 0.5":              {change: func(s *recipe.Settings) { s.Optimizer.Momentum = 0.5 }},
		"its checksum does not match":                   {file: checkpointFile, damage: half},
		"checkpoint.bin: the file has format version 5": {file: checkpointFile, damage: replace("CKP\x04", "CKP\x05")},
		"belongs to another run":                        {file: checkpointFile, damage: func([]byte) []byte { return readFile(t, other, checkpointFile) }},
		"run.json: the file has format version 5":       {file: recordFile, damage: replace(`"format_version": 4`, `"format_version": 5`)},
		"run.json: the file is damaged":                 {file: recordFile, damage: half},
		"run.json: the settings are damaged":            {file: recordFile, damage: replace("shuffle", "riffle")},
		"steps.csv was cut or edited":                   {file: stepsFile, damage: half},
		"metrics.csv was cut or edited":                 {file: metricsFile, damage: replace("4,1,", "4,2,")},
	} {
		dir := t.TempDir()
		if err := os.CopyFS(dir, os.DirFS(original)); err != nil {
			t.Fatal(err)
		}
		if c.file != "" {
			writeFile(t, c.damage(readFile(t, dir, c.file)), dir, c.file)
		}
		if c.data == nil {
			c.data = data
		}
		_, err := Resume(t.Context(), dir, c.data, changing(dir, c.change), Options{})
		wantError(t, err, want)
		for _, name := range []string{recordFile, checkpointFile, stepsFile, metricsFile} {
			if name != c.file && !bytes.Equal(readFile(t, dir, name), readFile(t, original, name)) {
				t.Errorf("%s: %s changed", want, name)
			}
		}
	}
}
