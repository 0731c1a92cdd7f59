package named

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/download"
)

// fetcher downloads a set's files, trying each address in turn.
type fetcher struct {
	Options
	*download.Client
}

func newFetcher(options Options) *fetcher { return &fetcher{options, download.New(options.Log)} }

// fetch leaves the file in folder, from the first address that gives one which check takes.
func (f *fetcher) fetch(ctx context.Context, set *namedSet, file catalog.File, folder string, check func(path string) error) error {
	addresses, err := f.addresses(set, file)
	if err != nil {
		return err
	}
	var failures []string
	for _, address := range addresses {
		f.Log("downloading " + address.Redacted())
		err := f.Get(ctx, download.File{
			URL: address.String(), Path: filepath.Join(folder, file.Name), MaxBytes: file.MaxBytes, Check: check,
			Progress: func(done, total int64) { f.Progress(Progress{file.Name, done, total}) },
		})
		if err == nil || ctx.Err() != nil || download.IsDiskFault(err) {
			return err
		}
		failures = append(failures, fmt.Sprintf("  %s: %v", address.Redacted(), err))
	}
	return fmt.Errorf("the download failed\n%s", strings.Join(failures, "\n"))
}

func (f *fetcher) addresses(set *namedSet, file catalog.File) ([]*url.URL, error) {
	bases := set.Addresses
	if f.Mirror != "" {
		bases = []string{f.Mirror}
	}
	var addresses []*url.URL
	for _, base := range bases {
		folder, err := url.Parse(base)
		if err != nil || folder.Host == "" || (folder.Scheme != "http" && folder.Scheme != "https") {
			// The text is not repeated, since it may hold a password.
			return nil, errors.New("the mirror (--mirror or TRISH_MIRROR) must be an address that starts with http:// or https://")
		}
		if f.Mirror != "" {
			addresses = append(addresses, folder.JoinPath(set.Name, file.Name))
		}
		addresses = append(addresses, folder.JoinPath(file.Name))
	}
	return addresses, nil
}
