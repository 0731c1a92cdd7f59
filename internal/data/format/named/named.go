// Package named finds the files of a named data set, downloads those that are missing, and reads them.
package named

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/download"
)

// Options is dataset.NamedOptions.
type Options struct {
	Dir, Mirror string
	Offline     bool
	Progress    func(Progress)
	Log         func(line string)
}

// Progress is dataset.Progress.
type Progress struct {
	File        string
	Done, Total int64
}

type namedSet catalog.Set

// Load reads a set that has files.
func Load(ctx context.Context, set *catalog.Set, options Options) (*read.Set, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	return (*namedSet)(set).load(ctx, options.Dir, newFetcher(options))
}

func (s *namedSet) load(ctx context.Context, dir string, fetcher *fetcher) (*read.Set, error) {
	paths := s.locate(dir)
	if slices.Contains(paths, "") {
		if err := s.install(ctx, dir, fetcher); err != nil {
			return nil, err
		}
		paths = s.locate(dir)
	}
	return readers[s.Format](s, paths)
}

func (o Options) withDefaults() (Options, error) {
	o.Mirror = cmp.Or(o.Mirror, os.Getenv("TRISH_MIRROR"))
	o.Offline = o.Offline || download.IsForbidden()
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	if o.Log == nil {
		o.Log = func(string) {}
	}
	var err error
	if o.Dir, err = catalog.Dir(o.Dir); err != nil {
		return o, fmt.Errorf("no folder for data sets (%w): give --data-dir or set TRISH_DATA_DIR", err)
	}
	if info, err := os.Stat(o.Dir); err == nil && !info.IsDir() {
		return o, fmt.Errorf("the data folder %s is a file: give the folder that holds it", o.Dir)
	}
	return o, nil
}
