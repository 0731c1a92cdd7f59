// Package download fetches a file over HTTP, trying again and resuming after a failure that may pass.
package download

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// Attempts is how many requests in a row may fail without adding to the file.
const Attempts = 3

const (
	maxRequests  = 100
	maxRedirects = 10
	maxPause     = 30 * time.Second
)

// Client downloads files.
type Client struct {
	Transport *http.Transport
	// Wrap may be nil. What it returns sees each request of a chain of redirects.
	Wrap func(http.RoundTripper) http.RoundTripper
	// Pause precedes the first retry, and doubles. Stall is the longest wait for a byte.
	Pause, Stall time.Duration
	log          func(line string)
}

// New returns a client that follows the proxy variables, and tells log of its retries.
func New(log func(line string)) *Client {
	// With compression on, a .gz file sent with a Content-Encoding would arrive unpacked.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableCompression: true, DisableKeepAlives: true, ForceAttemptHTTP2: true}
	return &Client{Transport: transport, Pause: time.Second, Stall: 20 * time.Second, log: log}
}

// File is what to download.
type File struct {
	URL string
	// Path is where it goes. What is already there is taken for its beginning.
	Path     string
	MaxBytes int64
	// Progress has a total of −1 while that is unknown.
	Progress func(done, total int64)
	// Check must refuse a wrong file, since nothing else shows that the pieces of a resumed one belong together.
	Check func(path string) error
}

// StatusError is the status of an answer that has no file.
type StatusError int

func (s StatusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", int(s), http.StatusText(int(s)))
}

// finalError is a failure that another attempt would meet again.
type finalError struct{ error }

// IsDiskFault reports whether err is about a local file, which no retry or other address cures.
func IsDiskFault(err error) bool {
	_, ok := errors.AsType[*fs.PathError](err)
	return ok
}

// Get leaves the checked file at its path. After a failure, a beginning stays there for the next call.
func (c *Client) Get(ctx context.Context, file File) error {
	t := &transfer{Client: c, File: file}
	for afresh := false; ; afresh = true {
		if err := t.run(ctx); err != nil {
			return err
		}
		err := file.Check(file.Path)
		if err == nil || ctx.Err() != nil || IsDiskFault(err) {
			return err
		}
		if removeErr := os.Remove(file.Path); removeErr != nil || !t.resumed || afresh {
			return errors.Join(err, removeErr)
		}
		c.log(fmt.Sprintf("%v; downloading all of it again", err))
	}
}

// transfer is one file on its way.
type transfer struct {
	*Client
	File
	// size counts the bytes on disk, and failures the requests since they last grew by a resumed piece.
	size, total int64
	failures    int
	resumed     bool
	cause       error
}

func (t *transfer) run(ctx context.Context) error {
	request, err := retryablehttp.NewRequestWithContext(ctx, http.MethodGet, t.URL, nil)
	if err != nil {
		return err
	}
	request.Header.Set("User-Agent", "trish-gpu")
	request.SetResponseHandler(t.save)
	transport := t.Transport.Clone()
	transport.DialContext = t.dial
	client := retryablehttp.Client{
		HTTPClient: &http.Client{Transport: transport, CheckRedirect: checkRedirect},
		RetryMax:   maxRequests, CheckRetry: t.shouldRetry, Backoff: t.backoff, PrepareRetry: t.askForRest,
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	if t.Wrap != nil {
		client.HTTPClient.Transport = t.Wrap(transport)
	}
	t.failures = 0
	_ = t.askForRest(request.Request)
	response, err := client.Do(request)
	if response != nil {
		_ = response.Body.Close()
	}
	return err
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects || via[len(via)-1].URL.Scheme == "https" && next.URL.Scheme != "https" {
		return finalError{errors.New("the server redirects in a loop, or from https to http")}
	}
	return nil
}

func (t *transfer) askForRest(request *http.Request) error {
	t.size = 0
	request.Header.Del("Range")
	if info, err := os.Stat(t.Path); err == nil && info.Size() > 0 {
		t.size = info.Size()
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", t.size))
	}
	return nil
}

// shouldRetry is asked once when the headers have come, and again when save has had the body.
func (t *transfer) shouldRetry(ctx context.Context, response *http.Response, err error) (bool, error) {
	if err == nil || ctx.Err() != nil {
		return false, ctx.Err()
	}
	passing, _ := retryablehttp.DefaultRetryPolicy(ctx, response, err)
	if status, ok := errors.AsType[StatusError](err); ok {
		passing = status >= http.StatusInternalServerError || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests
	}
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err // the caller names the address
	}
	lookup, _ := errors.AsType[*net.DNSError](err)
	if _, final := errors.AsType[finalError](err); !passing || final || IsDiskFault(err) || lookup != nil && lookup.IsNotFound {
		return false, err
	}
	if t.failures++; t.failures == Attempts {
		return false, fmt.Errorf("%w (%d attempts)", err, Attempts)
	}
	t.cause = err
	return true, err
}

func (t *transfer) backoff(_, _ time.Duration, _ int, response *http.Response) time.Duration {
	pause := min(retryablehttp.DefaultBackoff(t.Pause, maxPause, t.failures-1, response), maxPause)
	t.log(fmt.Sprintf("%v; trying again in %v", t.cause, pause))
	return pause
}

// save appends the answer to the file, or starts that again where the server sends all of it.
func (t *transfer) save(response *http.Response) error {
	switch code := response.StatusCode; {
	case t.size > 0 && code == http.StatusRequestedRangeNotSatisfiable: // nothing is missing
		t.resumed = true
		return nil
	case code == http.StatusOK:
		t.size = 0
	case t.size == 0 || code != http.StatusPartialContent:
		return StatusError(code)
	}
	t.resumed = t.size > 0
	if t.total = response.ContentLength; t.total >= 0 {
		t.total += t.size
	}
	t.Progress(t.size, t.total)
	body := bufio.NewReader(io.LimitReader(response.Body, t.MaxBytes-t.size+1))
	head, err := body.Peek(512)
	if !t.resumed && strings.HasPrefix(http.DetectContentType(head), "text/html") {
		return finalError{errors.New("the server sent an HTML page in place of the file; a proxy or a sign-in page may be in the way")}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	switch err = cmp.Or(t.write(body), err); {
	case t.size > t.MaxBytes:
		return errors.Join(finalError{fmt.Errorf("the server sent more than the limit of %d bytes", t.MaxBytes)}, os.Remove(t.Path))
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the transfer was cut after %d bytes", t.size)
	case err == nil:
		t.Progress(t.size, t.size)
	}
	return err
}

// write goes through to the disk, so that a crash after the file's renaming cannot cut it.
func (t *transfer) write(body io.Reader) error {
	flags := os.O_TRUNC
	if t.resumed {
		flags = os.O_APPEND
	}
	file, err := os.OpenFile(t.Path, os.O_WRONLY|os.O_CREATE|flags, 0o666)
	if err != nil {
		return err
	}
	if _, err = io.Copy(io.MultiWriter(file, t), body); err == nil {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}

// Write counts bytes that have reached the file.
func (t *transfer) Write(p []byte) (int, error) {
	if t.size += int64(len(p)); t.resumed {
		t.failures = 0 // on a poor line, requests that each add a piece get there in the end
	}
	t.Progress(t.size, t.total)
	return len(p), nil
}

func (c *Client) dial(ctx context.Context, network, address string) (net.Conn, error) {
	dial := c.Transport.DialContext
	if dial == nil {
		dial = (&net.Dialer{Timeout: c.Stall}).DialContext
	}
	conn, err := dial(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn, c.Stall}, nil
}

// watchedConn gives up on a server that has fallen silent.
type watchedConn struct {
	net.Conn
	stall time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.stall))
	n, err := c.Conn.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("stalled: nothing came for %v", c.stall)
	}
	return n, err
}

// IsForbidden reports whether $TRISH_OFFLINE, or one of these other variables, turns downloads off.
func IsForbidden(others ...string) bool {
	return slices.ContainsFunc(append(others, "TRISH_OFFLINE"), func(name string) bool {
		return !slices.Contains([]string{"", "0", "false", "no", "off"}, strings.ToLower(strings.TrimSpace(os.Getenv(name))))
	})
}
