package study

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// innerLock guards the files of a trial's folder, or of the folder for Slurm.
const innerLock = "lock"

var errLost = errors.New("the study's directory was removed, or now holds another study")

// store reads and writes the results of one study. It is safe for several goroutines.
type store struct {
	dir string
	// design, if not nil, is what the directory must go on holding. checked is the study.json that last did.
	design  *Design
	checked atomic.Pointer[[]byte]
	// cache has results by their trial's identity. A result never changes once it is there.
	cache sync.Map
}

func (s *store) folder(t Trial) string { return filepath.Join(s.dir, trialsDir, t.Name) }

// check returns errLost if the directory is no longer this study's.
func (s *store) check() error {
	if s.design == nil {
		return nil
	}
	text, err := os.ReadFile(filepath.Join(s.dir, planFile))
	if last := s.checked.Load(); err == nil && last != nil && bytes.Equal(text, *last) {
		return nil
	}
	m, err := readManifest(s.dir)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(manifest{Design: s.design}.changes(m)) > 0 {
		return fmt.Errorf("%s: %w", s.dir, errLost)
	}
	if err == nil {
		s.checked.Store(&text)
	}
	return err
}

// load returns a trial's result, or nil if it has none yet.
func (s *store) load(t Trial) (*result, error) {
	if r, ok := s.cache.Load(t.identity()); ok {
		return r.(*result), nil
	}
	r, path := new(result), filepath.Join(s.folder(t), resultFile)
	err := readJSON(path, r)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err == nil && r.Trial.identity() != t.identity():
		err = fmt.Errorf("%s is the result of another trial than the study now needs there", path)
	case err == nil && r.Summary.Status != run.Done && r.Summary.Status != run.Diverged:
		err = fmt.Errorf("%s is damaged: it has no finished run", path)
	}
	if err != nil {
		err = fmt.Errorf("%w (if you delete it, the trial runs again)", err)
	}
	// Another study's trial may have the same name and parameters.
	if err = cmp.Or(s.check(), err); err != nil {
		return nil, err
	}
	s.cache.Store(t.identity(), r)
	return r, nil
}

// produce saves what run returns as the trial's result. It does nothing, and returns nil, if the
// trial has a result or another process is at it.
func (s *store) produce(t Trial, run func() (*result, error)) (r *result, err error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.folder(t), 0o777); err != nil {
		return nil, err
	}
	lock, err := filelock.Try(filepath.Join(s.folder(t), innerLock))
	if errors.Is(err, filelock.ErrHeld) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, lock.Release()) }()
	if earlier, err := s.load(t); earlier != nil || err != nil {
		return nil, err
	}
	if r, err = run(); err != nil {
		return nil, err
	}
	removeLeftovers(s.folder(t))
	if err = s.check(); err == nil {
		err = s.save(r)
	}
	// The cache takes what other processes will read, and else what rescue must not lose.
	if stored, _ := s.load(t); stored == nil {
		s.cache.Store(t.identity(), r)
	}
	return r, err
}

func (s *store) save(r *result) error {
	if err := os.MkdirAll(s.folder(r.Trial), 0o777); err != nil {
		return err
	}
	return writeJSON(filepath.Join(s.folder(r.Trial), resultFile), r)
}

// rescue moves a study whose directory is lost to a new one, with every result that this process has seen.
func (s *store) rescue(ctx context.Context) error {
	lost, err := filepath.Abs(s.dir)
	if err != nil {
		return err
	}
	dir, err := run.RescueDir(lost)
	if err != nil {
		return err
	}
	s.dir = dir
	if err := claim(ctx, dir, manifest{Version: run.Version, Design: s.design}); err != nil {
		return err
	}
	for _, r := range s.cache.Range {
		if err := s.save(r.(*result)); err != nil {
			return err
		}
	}
	s.cache.Clear()
	return nil
}

// tidy removes what killed processes had half written in the folders that no living one is at.
func (s *store) tidy() {
	folders := []string{filepath.Join(s.dir, slurmDir)}
	trials, _ := os.ReadDir(filepath.Join(s.dir, trialsDir))
	for _, trial := range trials {
		folders = append(folders, filepath.Join(s.dir, trialsDir, trial.Name()))
	}
	for _, folder := range folders {
		if len(atomicfile.Leftovers(folder)) == 0 {
			continue
		}
		if lock, err := filelock.Try(filepath.Join(folder, innerLock)); err == nil {
			removeLeftovers(folder)
			_ = lock.Release()
		}
	}
}
