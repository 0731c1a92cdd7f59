package hub

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"github.com/trish-gpu/trish-gpu/internal/filelock"
)

const (
	defaultEndpoint = "https://huggingface.co"
	retries         = 5
	// maxBytes bounds a file that is not pinned.
	maxBytes = 8 << 30
	// Smaller downloads are not announced.
	notableBytes = 1e5
)

// The waits are for a connection, for a reply, for the next byte, and between attempts. Tests shorten them.
var connectWait, replyWait, stallWait, firstPause, longestPause = 4 * time.Second, 8 * time.Second, 20 * time.Second, time.Second / 2, 30 * time.Second

var errNoEntry = errors.New("the model has no such file")

// finalError is a failure that another attempt would meet again.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// transfer is the download of one file.
type transfer struct {
	*Repo
	name      string
	endpoint  *url.URL
	transport http.RoundTripper
	// part holds what has come so far, in this run or an earlier one.
	part *os.File
	// commit and checksum are what the hub says of the file.
	commit, checksum string
	answered, noted  bool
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
	part, err := os.OpenFile(filepath.Join(blobs, key+".incomplete"), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	t := &transfer{Repo: r, name: name, endpoint: endpoint, part: part}
	err = cmp.Or(t.run(), part.Sync(), part.Close())
	if info, statErr := os.Stat(part.Name()); err != nil && statErr == nil && info.Size() == 0 {
		_ = os.Remove(part.Name())
	}
	return t.finish(err)
}

// finish puts into the cache what a transfer has brought, or has found out.
func (t *transfer) finish(err error) error {
	isNew := t.Commit == "" && t.commit != ""
	switch t.Commit = cmp.Or(t.Commit, t.commit); {
	case errors.Is(err, errNoEntry):
		err = cmp.Or(record(t.absence(t.name), ""), err)
	case err != nil:
		return fmt.Errorf("%s from %s: %w", t.name, t.endpoint.Redacted(), err)
	default:
		err = t.store(t.part.Name(), t.name, cmp.Or(t.checksum, t.expected().sha256))
	}
	if isNew {
		err = cmp.Or(record(filepath.Join(t.dir, "refs", t.revision), t.Commit), err)
	}
	return err
}

func (t *transfer) expected() pinnedFile {
	if t.pin == nil {
		return pinnedFile{size: maxBytes}
	}
	return t.pin.files[t.name]
}

func (t *transfer) run() error {
	t.transport = &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: connectWait}).DialContext,
		TLSHandshakeTimeout: connectWait, ResponseHeaderTimeout: replyWait, DisableCompression: true, DisableKeepAlives: true,
	}
	request, err := retryablehttp.NewRequestWithContext(t.ctx, http.MethodGet, t.endpoint.JoinPath(t.Name, "resolve", cmp.Or(t.Commit, t.revision), t.name).String(), nil)
	if err != nil {
		return err
	}
	request.Header.Set("User-Agent", "trish-gpu")
	request.SetResponseHandler(t.receive)
	failures := 0
	client := retryablehttp.Client{
		HTTPClient: &http.Client{Transport: t}, RetryMax: retries, RetryWaitMin: firstPause, RetryWaitMax: longestPause,
		PrepareRetry: t.askForRest, ErrorHandler: retryablehttp.PassthroughErrorHandler,
		CheckRetry: func(ctx context.Context, response *http.Response, err error) (bool, error) {
			_, isFinal := errors.AsType[finalError](err)
			_, onDisk := errors.AsType[*fs.PathError](err)
			// Where there is no network, that must be known within seconds.
			if failures++; isFinal || onDisk || !t.answered && (failures > 1 || os.IsTimeout(err)) {
				return false, nil
			}
			return retryablehttp.DefaultRetryPolicy(ctx, response, err)
		},
		Backoff: func(first, longest time.Duration, attempt int, response *http.Response) time.Duration {
			pause := min(retryablehttp.DefaultBackoff(first, longest, attempt, response), longest)
			if response != nil {
				t.options.Note(fmt.Sprintf("the download of %s was refused or cut short; trying again in %v", t.name, pause.Round(time.Millisecond)))
			}
			return pause
		},
	}
	if err := t.askForRest(request.Request); err != nil {
		return err
	}
	response, err := client.Do(request)
	if response != nil {
		if _ = response.Body.Close(); err == nil && response.StatusCode >= http.StatusMultipleChoices {
			err = statusError(response)
		}
	}
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		return wrapper.Err // the address may be a signed one
	}
	return err
}

func (t *transfer) askForRest(request *http.Request) error {
	t.commit, t.checksum = "", ""
	have, err := t.part.Seek(0, io.SeekEnd)
	if request.Header.Del("Range"); have > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", have))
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
	t.answered = true
	if commit := response.Header.Get("X-Repo-Commit"); commitPattern.MatchString(commit) {
		t.commit = cmp.Or(t.commit, commit)
	}
	tag := strings.Trim(strings.TrimPrefix(cmp.Or(response.Header.Get("X-Linked-Etag"), response.Header.Get("ETag")), "W/"), `"`)
	if checksumPattern.MatchString(tag) {
		t.checksum = cmp.Or(t.checksum, tag)
	}
	return response, nil
}

func statusError(response *http.Response) error {
	return fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
}

// receive adds a reply to the part, and checks the whole.
func (t *transfer) receive(response *http.Response) error {
	defer response.Body.Close()
	switch code := response.StatusCode; {
	case code == http.StatusOK, code == http.StatusRequestedRangeNotSatisfiable:
		if err := t.restart(); err != nil || code != http.StatusOK {
			return cmp.Or(err, statusError(response))
		}
	case code == http.StatusPartialContent:
	case code == http.StatusNotFound && t.pin == nil && cmp.Or(t.Commit, t.commit) != "" && response.Header.Get("X-Error-Code") == "EntryNotFound":
		return finalError{errNoEntry}
	case code == http.StatusUnauthorized, code == http.StatusForbidden, code == http.StatusNotFound:
		return finalError{fmt.Errorf("%w: check the name, and for a private or gated model HF_TOKEN", statusError(response))}
	default:
		return finalError{statusError(response)}
	}
	checksum := cmp.Or(t.expected().sha256, t.checksum)
	if checksum == "" || cmp.Or(t.Commit, t.commit) == "" {
		return finalError{errors.New("the server does not state the commit and the checksum, as the hub does; a proxy or a sign-in page may be in the way")}
	}
	have, err := t.part.Seek(0, io.SeekEnd)
	if err = cmp.Or(err, t.copy(response, have)); err != nil {
		return err
	}
	if err = verify(t.part.Name(), checksum); errors.Is(err, errChecksum) {
		// Pieces may not have fitted. A whole file that is wrong would come again.
		if err = cmp.Or(t.restart(), err); have == 0 {
			return finalError{err}
		}
	}
	if err == nil && t.checksum != "" && t.checksum != checksum && verify(t.part.Name(), t.checksum) != nil {
		t.checksum = "" // a mirror's own tag must not name a blob
	}
	return err
}

func (t *transfer) restart() error {
	_, err := t.part.Seek(0, io.SeekStart)
	return cmp.Or(err, t.part.Truncate(0))
}

func (t *transfer) copy(response *http.Response, done int64) error {
	total, limit := int64(-1), t.expected().size
	if t.pin != nil {
		total = limit
	} else if response.ContentLength >= 0 {
		total = done + response.ContentLength
	}
	if total > limit {
		return finalError{fmt.Errorf("the file is larger than the limit of %d GiB", maxBytes>>30)}
	}
	notable := total >= notableBytes
	if notable && !t.noted {
		t.noted = true
		t.options.Note(fmt.Sprintf("downloading %s of %s (%.1f MB) from %s into %s", t.name, t.Name, float64(total)/1e6, t.endpoint.Redacted(), filepath.Dir(t.dir)))
	}
	watchdog := time.AfterFunc(stallWait, func() { _ = response.Body.Close() })
	defer watchdog.Stop()
	// A byte past the limit is enough to fail the checksum.
	for body, buffer := io.LimitReader(response.Body, limit+1-done), make([]byte, 1<<18); ; watchdog.Reset(stallWait) {
		n, err := body.Read(buffer)
		if _, err := t.part.Write(buffer[:n]); err != nil {
			return err
		}
		if done += int64(n); notable && n > 0 {
			t.options.Progress(t.name, done, total)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the transfer stalled or was cut after %d bytes: %w", done, err)
		}
	}
}
