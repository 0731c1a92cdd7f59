package run

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/model"
)

// RescueDir makes a directory for work whose own, at this absolute path, was removed. It never takes
// that name again, since whoever removed it may have a use for it.
func RescueDir(lost string) (string, error) {
	return NewDir(filepath.Dir(lost), filepath.Base(lost)+"-rescued")
}

// RescuedError says that work is whole, but not where it was asked for.
func RescuedError(asked, actual string) error {
	return fmt.Errorf("%s was removed or moved while it was in use, so this work is in %s", asked, actual)
}

// replace writes one of the run's files whole, and never in a directory that is no longer the run's.
func (w *Writer) replace(name string, write func(io.Writer) error) error {
	err := w.replaceInPlace(name, write)
	if w.lock.Lost() {
		if err = w.move(); err == nil {
			err = w.replaceInPlace(name, write)
		}
	}
	// The lock's file is hidden, and so outlives an "rm DIR/*".
	if err == nil && w.metrics != nil && (!exists(filepath.Join(w.Dir, stepsFile)) || !exists(filepath.Join(w.Dir, metricsFile))) {
		err = w.restore()
	}
	return err
}

var errLost = errors.New("the directory was removed")

func (w *Writer) replaceInPlace(name string, write func(io.Writer) error) error {
	if w.lock.Lost() {
		return errLost
	}
	return atomicfile.Write(filepath.Join(w.Dir, name), func(out io.Writer) error {
		// If the temporary file began in our directory, it cannot be renamed in any other.
		if w.lock.Lost() {
			return errLost
		}
		return write(out)
	})
}

// move goes on in a new directory.
func (w *Writer) move() error {
	dir, err := RescueDir(w.origin)
	if err != nil {
		return fmt.Errorf("%s was removed, and the run has nowhere else to go: %w", w.Dir, err)
	}
	lock, err := lockDir(dir)
	if err != nil {
		return err
	}
	_ = w.lock.Release()
	w.lock, w.asked, w.Dir = lock, cmp.Or(w.asked, w.Dir), dir
	return w.restore()
}

// restore writes the logs, the model and the record again. An open file can be read after its name is gone.
func (w *Writer) restore() error {
	for i, log := range w.logs() {
		if log == nil {
			continue
		}
		name, old := filepath.Base(log.file.Name()), w.logReaders[i]
		err := w.replaceInPlace(name, func(out io.Writer) error {
			_, err := io.CopyN(out, io.NewSectionReader(old, 0, log.written.Size), log.written.Size)
			return err
		})
		if err != nil {
			return err
		}
		file, err := os.OpenFile(filepath.Join(w.Dir, name), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_, _ = log.file.Close(), old.Close()
		log.file = file
		if w.logReaders[i], err = os.Open(file.Name()); err != nil {
			return err
		}
	}
	for name, file := range map[string]*model.File{modelFile: w.model, scoredFile: w.scored, besideFile: w.beside} {
		if file == nil {
			continue
		}
		if err := w.replaceInPlace(name, file.Write); err != nil {
			return err
		}
	}
	return cmp.Or(w.saveSplit(w.replaceInPlace), w.replaceInPlace(recordFile, w.Record.write))
}
