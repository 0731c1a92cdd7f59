package named

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
)

// install puts the set's missing files in its home. A file is written and checked in a
// staging folder that no reader looks at, so the home holds only whole, correct files.
func (s *namedSet) install(ctx context.Context, dir string, fetcher *fetcher) error {
	var archives []string
	if s.Archive != nil {
		archives = s.copiesOf(*s.Archive, dir)
	}
	if len(archives) == 0 && fetcher.Offline {
		return s.explainMissing(dir, errors.New("downloads are off (--offline or TRISH_OFFLINE)"))
	}
	err := s.whileLocked(ctx, dir, fetcher.Log, func(staging string) error {
		// Another process may have done the work while this one waited.
		missing := s.missing(dir)
		switch {
		case len(missing) == 0:
			return nil
		case len(archives) > 0:
			fetcher.Log("unpacking " + archives[0])
			if err := unpackArchive(ctx, archives[0], missing, staging); err != nil {
				return fmt.Errorf("%s: %w", archives[0], err)
			}
			return publishFiles(missing, staging, s.home(dir))
		default:
			return s.download(ctx, fetcher, missing, staging, s.home(dir))
		}
	})
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return s.explainMissing(dir, err)
}

func (s *namedSet) download(ctx context.Context, fetcher *fetcher, missing []catalog.File, staging, home string) error {
	if s.Archive != nil {
		err := fetcher.fetch(ctx, s, *s.Archive, staging, func(path string) error {
			return unpackArchive(ctx, path, missing, staging)
		})
		if err != nil {
			return err
		}
		return publishFiles(missing, staging, home)
	}
	for i, file := range missing {
		if _, err := os.Stat(filepath.Join(home, file.Name)); err == nil {
			return fmt.Errorf("a download would overwrite %s", filepath.Join(home, file.Name))
		}
		if err := fetcher.fetch(ctx, s, file, staging, func(path string) error { return verify(file, path) }); err != nil {
			return err
		}
		if err := publishFiles(missing[i:i+1], staging, home); err != nil {
			return err
		}
	}
	return nil
}

// whileLocked runs work with the set's lock held and a staging folder, which after a failure keeps what can be resumed.
// The system frees the lock of a killed process.
func (s *namedSet) whileLocked(ctx context.Context, dir string, log func(string), work func(staging string) error) (err error) {
	folder := s.ownFolder(dir)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	lockPath := filepath.Join(folder, ".lock")
	lock, err := filelock.Try(lockPath)
	if errors.Is(err, filelock.ErrHeld) {
		log("waiting for another process that is downloading " + s.Name)
		lock, err = filelock.Wait(ctx, lockPath)
	}
	if err != nil {
		return err
	}
	staging := filepath.Join(folder, ".incomplete")
	defer func() {
		if err == nil {
			err = os.RemoveAll(staging)
		}
		err = errors.Join(err, lock.Release())
	}()
	if err := os.MkdirAll(staging, 0o777); err != nil {
		return err
	}
	return work(staging)
}

func publishFiles(files []catalog.File, staging, home string) error {
	if err := os.MkdirAll(home, 0o777); err != nil {
		return err
	}
	for _, file := range files {
		if err := os.Rename(filepath.Join(staging, file.Name), filepath.Join(home, file.Name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *namedSet) missing(dir string) []catalog.File {
	var files []catalog.File
	for i, path := range s.locate(dir) {
		if path == "" {
			files = append(files, s.Files[i])
		}
	}
	return files
}

// explainMissing adds to cause which files are missing, and how to supply them by hand.
func (s *namedSet) explainMissing(dir string, cause error) error {
	missing := s.missing(dir)
	var names, advice []string
	for _, file := range missing {
		names = append(names, file.Name)
		for _, path := range s.copiesOf(file, dir) {
			advice = append(advice, fmt.Sprintf("%s is a file of %s, not of %s.", path, s.Twin, s.Name))
		}
	}
	if s.Archive != nil {
		missing = []catalog.File{*s.Archive}
	}
	advice = append(advice, fmt.Sprintf("Put these files in %s, or name the folder that has them with --data-dir:", s.ownFolder(dir)))
	for _, file := range missing {
		advice = append(advice, "  "+s.Addresses[0]+file.Name)
	}
	return fmt.Errorf("%s lacks %s: %w\n%s", s.Name, strings.Join(names, ", "), cause, strings.Join(advice, "\n"))
}
