package run

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/filelock"
	"github.com/trish-gpu/trish-gpu/model"
)

// Writer is the one process that may change a run directory, until it is closed.
type Writer struct {
	// Dir changes if the directory is removed under the run, and Close then says so.
	Dir    string
	Record Record

	// origin is the first Dir as an absolute path, and asked is that Dir once the run has left it.
	origin, asked string
	// logReaders and model are what restore writes again.
	model, scored, beside *model.File
	logReaders            [2]*os.File
	lock                  *filelock.Lock
	saved                 checkpoint
	steps, metrics        *logFile
	// beforeLast marks metrics.csv without its last row, which is that of step lastEvaluated.
	beforeLast    logMark
	lastEvaluated int
	due           time.Time
}

// Create claims dir for a new run. A run that it overwrites is kept until SaveModel.
func Create(dir string, overwrite bool) (*Writer, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the run directory: %w", err)
	}
	return claim(dir, func(w *Writer) error {
		if w.Record.ID = rand.Text(); overwrite {
			return setAside(dir)
		}
		return CheckFree(dir)
	})
}

// Reopen claims the run in dir, and reads its record and its checkpoint. Nothing changes before Begin.
func Reopen(dir string) (*Writer, error) {
	if !IsRun(dir) {
		return nil, fmt.Errorf("%s holds no run to resume: it has no %s", dir, recordFile)
	}
	return claim(dir, func(w *Writer) error {
		record, err := ReadRun(dir)
		if err != nil {
			return err
		}
		w.Record = *record
		saved, err := loadCheckpoint(dir)
		if err != nil || saved == nil {
			return err
		}
		if w.saved = *saved; saved.RunID != record.ID {
			return fmt.Errorf("%s belongs to another run than %s", filepath.Join(dir, checkpointFile), recordFile)
		}
		return cmp.Or(saved.StepsLog.check(filepath.Join(dir, stepsFile)), saved.MetricsLog.check(filepath.Join(dir, metricsFile)))
	})
}

func claim(dir string, prepare func(*Writer) error) (w *Writer, err error) {
	w = &Writer{Dir: dir}
	if w.origin, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	if w.lock, err = lockDir(dir); err != nil {
		return nil, err
	}
	if err := prepare(w); err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}

// Begin writes the record, and continues the logs from the checkpoint.
// From here on the run can be resumed, whenever it is killed.
func (w *Writer) Begin(record Record) (err error) {
	record.ID, record.Program = w.Record.ID, ProgramVersion
	w.saved.dropValues()
	w.Record, w.lastEvaluated, w.due = record, -1, time.Now().Add(checkpointPeriod)
	if err := w.saveSplit(w.replace); err != nil {
		return err
	}
	if err := w.SaveRecord(); err != nil {
		return err
	}
	if w.steps, err = openLog(filepath.Join(w.Dir, stepsFile), stepsHeader, w.saved.StepsLog); err != nil {
		return err
	}
	if w.metrics, err = openLog(filepath.Join(w.Dir, metricsFile), record.metricsHeader(), w.saved.MetricsLog); err != nil {
		return err
	}
	for i, log := range w.logs() {
		if w.logReaders[i], err = os.Open(log.file.Name()); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) logs() [2]*logFile { return [2]*logFile{w.steps, w.metrics} }

// SaveRecord writes Record.
func (w *Writer) SaveRecord() error { return w.replace(recordFile, w.Record.write) }

// AddSteps appends to steps.csv.
func (w *Writer) AddSteps(steps []Step) error {
	for _, step := range steps {
		w.steps.addStep(step)
	}
	return w.steps.flush()
}

// AddMetric appends to metrics.csv.
func (w *Writer) AddMetric(m Metric) error {
	w.beforeLast, w.lastEvaluated = w.metrics.written, m.Step
	w.metrics.addMetric(m)
	return w.metrics.flush()
}

// SaveModel writes the model of a finished run, and only then removes the run that it replaces.
func (w *Writer) SaveModel(file *model.File) error {
	if err := w.replace(modelFile, file.Write); err != nil {
		return err
	}
	w.model, w.scored = file, nil
	discardReplaced(w.Dir)
	return ignoreMissing(os.Remove(filepath.Join(w.Dir, scoredFile)))
}

// SaveBeside keeps the network of Settings.Beside, if there is one, for a resumed run.
func (w *Writer) SaveBeside(file *model.File) error {
	if w.beside = file; file == nil {
		return nil
	}
	return w.replaceInPlace(besideFile, file.Write)
}

// LoadBeside reads what SaveBeside wrote.
func LoadBeside(dir string) (*model.File, error) { return model.Load(filepath.Join(dir, besideFile)) }

// Close closes the logs, and frees the directory.
func (w *Writer) Close() (err error) {
	if w.asked != "" {
		err = RescuedError(w.asked, w.Dir)
	}
	for i, log := range w.logs() {
		if log != nil {
			err = errors.Join(err, log.file.Close())
			_ = w.logReaders[i].Close()
		}
	}
	return errors.Join(err, w.lock.Release())
}
