package hub

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/download"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
)

const (
	defaultEndpoint = "https://huggingface.co"
	// maxBytes bounds a file that is not pinned.
	maxBytes = 8 << 30
	// Smaller downloads are not announced.
	notableBytes = 1e5
)

// A hub that is silent for patience counts as out of reach. Tests shorten both waits.
var patience, firstPause = 8 * time.Second, time.Second / 2

var errNoEntry = errors.New("the model has no such file")

// transfer is the download of one file.
type transfer struct {
	*Repo
	name      string
	endpoint  *url.URL
	transport http.RoundTripper
	silence   *time.Timer
	// commit, checksum and absent are what the hub says of the file.
	commit, checksum string
	absent           bool
}

func (r *Repo) download(name string) error {
	if r.options.Offline {
		return errors.New("the cache lacks it, and downloads are off (--offline, TRISH_OFFLINE or HF_HUB_OFFLINE)")
	}
	endpoint, err := url.Parse(cmp.Or(os.Getenv("HF_ENDPOINT"), defaultEndpoint))
	if err != nil || endpoint.Host == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https" {
		// The text is not repeated, since it may hold a password.
		return errors.New("HF_ENDPOINT must be an address that starts with http:// or https://")
	}
	key := fmt.Sprintf("%x", sha256.Sum256([]byte(cmp.Or(r.Commit, r.revision)+"/"+name)))
	locks, blobs := filepath.Join(filepath.Dir(r.dir), ".locks", filepath.Base(r.dir)), filepath.Join(r.dir, "blobs")
	if err := cmp.Or(os.MkdirAll(locks, 0o777), os.MkdirAll(blobs, 0o777)); err != nil {
		return err
	}
	lock, err := filelock.Try(filepath.Join(locks, key+".lock"))
	if errors.Is(err, filelock.ErrHeld) {
		r.options.Note(fmt.Sprintf("waiting for another run's download of %s", r.Name))
		lock, err = filelock.Wait(r.ctx, filepath.Join(locks, key+".lock"))
	}
	if err != nil {
		return err
	}
	defer func() { _ = lock.Release() }()
	if r.check(name) == nil {
		return nil
	}
	t, part := &transfer{Repo: r, name: name, endpoint: endpoint}, filepath.Join(blobs, key+".incomplete")
	err, isNew := t.run(part), r.Commit == ""
	switch r.Commit = cmp.Or(r.Commit, t.commit); {
	case t.absent && r.pin == nil && r.Commit != "":
		err = cmp.Or(record(r.absence(name), ""), errNoEntry)
	case err != nil:
		return fmt.Errorf("%s from %s: %w", name, endpoint.Redacted(), err)
	default:
		err = r.store(part, name, t.checksum)
	}
	if isNew {
		err = cmp.Or(record(filepath.Join(r.dir, "refs", r.revision), r.Commit), err)
	}
	return err
}

// run leaves the checked file at part.
func (t *transfer) run(part string) error {
	ctx, cancel := context.WithCancelCause(t.ctx)
	defer cancel(nil)
	t.silence = time.AfterFunc(patience, func() { cancel(fmt.Errorf("no answer came in %v", patience)) })
	defer t.silence.Stop()
	client := download.New(func(line string) { t.options.Note(t.Name + ": " + line) })
	client.Pause, client.Wrap = firstPause, func(transport http.RoundTripper) http.RoundTripper {
		t.transport = transport
		return t
	}
	expected, noted := pinnedFile{size: maxBytes}, false
	if t.pin != nil {
		expected = t.pin.files[t.name]
	}
	err := client.Get(ctx, download.File{
		URL: t.endpoint.JoinPath(t.Name, "resolve", cmp.Or(t.Commit, t.revision), t.name).String(), Path: part, MaxBytes: expected.size,
		Progress: func(done, total int64) {
			if t.pin != nil {
				total = expected.size
			}
			if max(done, total) < notableBytes {
				return
			}
			if !noted {
				t.options.Note(fmt.Sprintf("downloading %s of %s (%.1f MB) from %s into %s", t.name, t.Name, float64(max(done, total))/1e6, t.endpoint.Redacted(), filepath.Dir(t.dir)))
			}
			noted = true
			t.options.Progress(t.name, done, total)
		},
		Check: func(path string) error { return t.accept(path, expected.sha256) },
	})
	if status, _ := errors.AsType[download.StatusError](err); status == http.StatusUnauthorized || status == http.StatusForbidden || status == http.StatusNotFound {
		return fmt.Errorf("%w: check the name, and for a private or gated model HF_TOKEN", err)
	}
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

// accept checks a download against its pin if it has one, and else against what the hub said.
func (t *transfer) accept(path, pinned string) error {
	stated := t.checksum
	if t.checksum = cmp.Or(pinned, stated); t.checksum == "" || cmp.Or(t.Commit, t.commit) == "" {
		return errors.New("the server does not state the commit and the checksum, as the hub does; a proxy may be in the way")
	}
	err := verify(path, t.checksum)
	// The cache has a small file under git's name for it, but a mirror's own tag must not name a file.
	if err == nil && stated != "" && stated != t.checksum && verify(path, stated) == nil {
		t.checksum = stated
	}
	return err
}

// RoundTrip sees each request of a chain of redirects. Only the hub itself gets the token, and only it is believed about the file.
func (t *transfer) RoundTrip(request *http.Request) (*http.Response, error) {
	atHub := request.URL.Scheme == t.endpoint.Scheme && request.URL.Host == t.endpoint.Host
	request = request.Clone(request.Context())
	if token := strings.TrimSpace(os.Getenv("HF_TOKEN")); atHub && token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	} else if !atHub {
		request.Header.Del("Authorization")
	}
	response, err := t.transport.RoundTrip(request)
	if err != nil || !atHub {
		return response, err
	}
	t.silence.Stop()
	t.absent = response.Header.Get("X-Error-Code") == "EntryNotFound"
	if commit := response.Header.Get("X-Repo-Commit"); commitPattern.MatchString(commit) {
		t.commit = cmp.Or(t.commit, commit)
	}
	tag := strings.Trim(strings.TrimPrefix(cmp.Or(response.Header.Get("X-Linked-Etag"), response.Header.Get("ETag")), "W/"), `"`)
	if checksumPattern.MatchString(tag) {
		t.checksum = cmp.Or(t.checksum, tag)
	}
	return response, nil
}
