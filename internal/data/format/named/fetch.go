package named

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
)

const (
	fetchAttempts     = 3
	fetchMaxPieces    = 100
	fetchMaxRedirects = 10
	fetchMaxPause     = 30 * time.Second
)

// fetcher downloads files, trying each address in turn and again after a passing failure.
type fetcher struct {
	Options
	transport *http.Transport
	// pause precedes the first retry, and doubles. stall is the longest wait for a byte.
	pause, stall time.Duration
}

func newFetcher(options Options) *fetcher {
	return &fetcher{
		Options: options,
		// With compression on, a .gz file sent with a Content-Encoding would arrive unpacked.
		transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableCompression: true, DisableKeepAlives: true},
		pause:     time.Second,
		stall:     20 * time.Second,
	}
}

// passingError is a failure that a later attempt at the same address may not meet.
type passingError struct {
	error
	// retryAfter is the pause that the server asked for.
	retryAfter time.Duration
}

// fetch leaves the file in folder, from the first address that gives one which accept takes.
func (f *fetcher) fetch(ctx context.Context, set *namedSet, file catalog.File, folder string, accept func(path string) error) error {
	addresses, err := f.addresses(set, file)
	if err != nil {
		return err
	}
	target := filepath.Join(folder, file.Name)
	var failures []string
	for _, address := range addresses {
		f.Log("downloading " + address.Redacted())
		err := f.fetchFrom(ctx, address, file, target, accept)
		if err == nil || ctx.Err() != nil || isDiskFault(err) {
			return err
		}
		failures = append(failures, fmt.Sprintf("  %s: %v", address.Redacted(), err))
	}
	return fmt.Errorf("the download failed\n%s", strings.Join(failures, "\n"))
}

// fetchFrom starts afresh if a file that came in pieces is refused, since the pieces may not have fitted.
func (f *fetcher) fetchFrom(ctx context.Context, address *url.URL, file catalog.File, target string, accept func(path string) error) error {
	for afresh := false; ; afresh = true {
		part := findPartial(target, address)
		if err := f.getWithRetries(ctx, address, file, part); err != nil {
			return err
		}
		err := accept(target)
		if err != nil && (ctx.Err() != nil || isDiskFault(err)) {
			return err
		}
		if part.forget(); err == nil || !part.pieced || afresh {
			return err
		}
		f.Log(fmt.Sprintf("%s: %v; downloading all of it again", file.Name, err))
	}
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
			return nil, errors.New("the mirror (NamedOptions.Mirror or TRISH_MIRROR) must be an address that starts with http:// or https://")
		}
		if f.Mirror != "" {
			addresses = append(addresses, folder.JoinPath(set.Name, file.Name))
		}
		addresses = append(addresses, folder.JoinPath(file.Name))
	}
	return addresses, nil
}

func (f *fetcher) getWithRetries(ctx context.Context, address *url.URL, file catalog.File, part *partial) error {
	for attempt, failures := 1, 1; ; attempt, failures = attempt+1, failures+1 {
		had := part.size
		err := f.get(ctx, address, file, part)
		if errors.Is(err, errMisfit) {
			part.forget()
			err = f.get(ctx, address, file, part)
		}
		// On a poor line, attempts that each add a piece get there in the end.
		if part.pieced && part.size > had {
			failures = 1
		}
		passing, ok := errors.AsType[passingError](err)
		if !ok || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
		if failures == fetchAttempts || attempt == fetchMaxPieces {
			return fmt.Errorf("%w (%d attempts)", err, attempt)
		}
		pause := min(max(f.pause<<(failures-1), passing.retryAfter), fetchMaxPause)
		f.Log(fmt.Sprintf("%s: %v; trying again in %v", file.Name, err, pause))
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// get makes one attempt.
func (f *fetcher) get(ctx context.Context, address *url.URL, file catalog.File, part *partial) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stalled := fmt.Errorf("stalled: nothing came for %v", f.stall)
	watchdog := time.AfterFunc(f.stall, func() { cancel(stalled) })
	defer watchdog.Stop()

	response, err := f.request(ctx, address, part)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch code := response.StatusCode; {
	case part.size > 0 && (code == http.StatusPartialContent || code == http.StatusRequestedRangeNotSatisfiable):
		if err := part.continueWith(response); err != nil || part.size == part.Total {
			return err
		}
		f.Log(fmt.Sprintf("%s: resuming after %d bytes", file.Name, part.size))
	case code == http.StatusOK:
		part.restartWith(response)
	default:
		return statusError(response)
	}
	tooLarge := fmt.Errorf("the server sent more than the limit of %d bytes", file.MaxBytes)
	if part.Total > file.MaxBytes {
		return tooLarge
	}
	progress := Progress{File: file.Name, Done: part.size, Total: part.Total}
	f.Progress(progress)
	body := bufio.NewReader(watchedReader{io.LimitReader(response.Body, file.MaxBytes-part.size+1), func(n int) {
		watchdog.Reset(f.stall)
		progress.Done += int64(n)
		f.Progress(progress)
	}})
	if part.size == 0 {
		var head []byte
		if head, err = body.Peek(512); strings.HasPrefix(http.DetectContentType(head), "text/html") {
			return errors.New("the server sent an HTML page in place of the file; a proxy or a sign-in page may be in the way")
		}
	}
	if err == nil || errors.Is(err, io.EOF) {
		err = part.add(body)
	}
	if err == nil && part.size < part.Total {
		err = io.ErrUnexpectedEOF
	}
	switch {
	case isDiskFault(err):
		return err
	case err != nil && errors.Is(context.Cause(ctx), stalled):
		return passingError{error: stalled}
	case err != nil:
		return passingError{error: fmt.Errorf("the transfer was cut after %d bytes: %w", progress.Done, err)}
	case progress.Done > file.MaxBytes:
		part.forget()
		return tooLarge
	case progress.Total < 0:
		progress.Total = progress.Done
		f.Progress(progress)
	}
	return nil
}

// watchedReader reports each read that gave bytes.
type watchedReader struct {
	source io.Reader
	gave   func(n int)
}

func (w watchedReader) Read(p []byte) (int, error) {
	n, err := w.source.Read(p)
	if n > 0 {
		w.gave(n)
	}
	return n, err
}
