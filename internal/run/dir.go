// Package run reads and writes a run directory: its record, logs, checkpoint, model and lock.
package run

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// The files of a run directory.
const (
	recordFile     = "run.json"
	splitFile      = "split.json"
	stepsFile      = "steps.csv"
	metricsFile    = "metrics.csv"
	modelFile      = "model.safetensors"
	besideFile     = "beside.safetensors"
	scoredFile     = "scored.safetensors"
	checkpointFile = "checkpoint.bin"
	lockFile       = ".lock"
)

// runFiles are deleted or set aside in this order. run.json is last, so that a kill leaves a run that starts again.
var runFiles = []string{checkpointFile, besideFile, modelFile, scoredFile, stepsFile, metricsFile, splitFile, recordFile}

// NewDir makes and returns the directory parent/stem-N, with N above that of any that is there.
func NewDir(parent, stem string) (string, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", err
	}
	entries, err := os.ReadDir(parent)
	if err != nil {
		return "", err
	}
	last := 0
	for _, entry := range entries {
		if digits, ok := strings.CutPrefix(entry.Name(), stem+"-"); ok {
			if n, err := strconv.ParseInt(digits, 10, 32); err == nil {
				last = max(last, int(n))
			}
		}
	}
	for n := last + 1; ; n++ {
		dir := filepath.Join(parent, fmt.Sprintf("%s-%d", stem, n))
		if err := os.Mkdir(dir, 0o777); !errors.Is(err, os.ErrExist) {
			return dir, err
		}
	}
}

// CheckFree fails if a new run in dir would overwrite a file. Other files may be there.
func CheckFree(dir string) error {
	if IsRun(dir) {
		return fmt.Errorf("%s already holds a run; continue it with --resume, replace it with --overwrite, or choose another --out", dir)
	}
	for _, name := range append(slices.Clip(runFiles), replacedDir) {
		if exists(filepath.Join(dir, name)) {
			return fmt.Errorf("%s already holds a file %s; replace it with --overwrite, or choose another --out", dir, name)
		}
	}
	return nil
}

// lockDir keeps other writers out of dir, and deletes what a killed one had half written.
func lockDir(dir string) (*filelock.Lock, error) {
	lock, err := filelock.Try(filepath.Join(dir, lockFile))
	if errors.Is(err, filelock.ErrHeld) {
		return nil, fmt.Errorf("%s is in use by another process, which is still training", dir)
	}
	if err != nil {
		return nil, err
	}
	for _, path := range atomicfile.Leftovers(dir) {
		if slices.ContainsFunc(runFiles, func(name string) bool { return strings.HasPrefix(filepath.Base(path), "."+name+".") }) {
			_ = os.Remove(path)
		}
	}
	return lock, nil
}

// Replaces reports whether a run in dir would replace the file at path.
func Replaces(dir, path string) bool {
	input, err := os.Stat(path)
	isInput := func(elements ...string) bool {
		output, err := os.Stat(filepath.Join(elements...))
		return err == nil && os.SameFile(input, output)
	}
	return err == nil && slices.ContainsFunc(runFiles, func(name string) bool { return isInput(dir, name) || isInput(dir, replacedDir, name) })
}

// ModelPath returns the model file of a run directory, or path itself if it is no directory.
func ModelPath(path string) string {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return filepath.Join(path, modelFile)
	}
	return path
}

// LoadModel reads a model file, or that of a run directory.
func LoadModel(path string) (*model.File, error) {
	if err := memory.CheckFile(ModelPath(path), 1); err != nil {
		return nil, err
	}
	file, err := model.Load(ModelPath(path))
	if !errors.Is(err, os.ErrNotExist) {
		return file, err
	}
	if IsRun(path) {
		err = fmt.Errorf("the run in %s has no model, since it has not finished; continue it with train --resume %s", path, path)
	}
	if old := ReplacedModel(path); old != "" {
		err = fmt.Errorf("%w. The model of the run that it replaces is %s", err, old)
	}
	return nil, err
}
