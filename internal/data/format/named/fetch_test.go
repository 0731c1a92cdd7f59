package named

import (
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/download"
)

// loopbackFetcher returns a fetcher with short pauses, which can dial no other machine.
func loopbackFetcher(t *testing.T, options Options) *fetcher {
	if options.Progress == nil {
		options.Progress = func(Progress) {}
	}
	if options.Log == nil {
		options.Log = func(string) {}
	}
	f := newFetcher(options)
	f.Pause = time.Millisecond
	f.Transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		if !strings.HasPrefix(address, "127.0.0.1:") && !strings.HasPrefix(address, "[::1]:") {
			t.Errorf("tried to dial %s", address)
			return nil, net.ErrClosed
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	return f
}

// serverFault answers a request for content in some wrong way.
type serverFault func(w http.ResponseWriter, r *http.Request, content []byte)

// fileServer serves files by path. The next `faults` requests for them get fault instead.
type fileServer struct {
	*httptest.Server
	fault  serverFault
	faults atomic.Int32
	mutex  sync.Mutex
	asked  []string
}

func newFileServer(t *testing.T, files map[string][]byte) *fileServer {
	s := &fileServer{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mutex.Lock()
		s.asked = append(s.asked, r.URL.Path)
		s.mutex.Unlock()
		switch content, ok := files[r.URL.Path]; {
		case !ok:
			http.NotFound(w, r)
		case s.faults.Add(-1) >= 0:
			s.fault(w, r, content)
		default:
			sendPart(w, content, len(content))
		}
	}))
	t.Cleanup(s.Close)
	return s
}

func (s *fileServer) paths() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.asked)
}

func (s *fileServer) fail(times int32, fault serverFault) {
	s.fault = fault
	s.faults.Store(times)
}

// sendPart promises all of content and sends n bytes of it.
func sendPart(w http.ResponseWriter, content []byte, n int) {
	w.Header().Set("Content-Length", strconv.Itoa(len(content)))
	sendUnsized(w, content[:n])
}

func sendUnsized(w http.ResponseWriter, content []byte) {
	// The client may have gone, which several tests intend.
	_, _ = w.Write(content)
	_ = http.NewResponseController(w).Flush()
}

// downloadable returns a miniature set, and its downloads by their paths on a mirror.
func downloadable(t *testing.T, name string) (*namedSet, map[string][]byte) {
	set, contents := miniature(t, name)
	if set.Archive != nil {
		return set, map[string][]byte{"/" + name + "/" + set.Archive.Name: packArchive(t, batchMembers(set, contents))}
	}
	files := map[string][]byte{}
	for i, file := range set.Files {
		if file.Published != "" {
			contents[i] = gzipBytes(t, contents[i], gzip.BestSpeed)
		}
		files["/"+name+"/"+file.Name] = contents[i]
	}
	return set, files
}

// storedFiles lists what is under dir, other than folders, locks and unfinished downloads.
func storedFiles(t *testing.T, dir string) []string {
	t.Helper()
	var files []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && entry.Name() != ".lock" && !strings.Contains(path, ".incomplete") {
			files = append(files, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func statusFault(code int) serverFault {
	return func(w http.ResponseWriter, _ *http.Request, _ []byte) { w.WriteHeader(code) }
}

var serverFaults = map[string]struct {
	cause   string
	retried bool
	fault   serverFault
}{
	"403": {"403 Forbidden", false, statusFault(http.StatusForbidden)},
	"429": {"429 Too Many Requests (3 attempts)", true, statusFault(http.StatusTooManyRequests)},
	"503": {"503 Service Unavailable (3 attempts)", true, statusFault(http.StatusServiceUnavailable)},
	"cut": {"was cut after", true, func(w http.ResponseWriter, _ *http.Request, c []byte) { sendPart(w, c, len(c)/2) }},
	"cut, with no length": {"", false, func(w http.ResponseWriter, _ *http.Request, c []byte) {
		sendUnsized(w, c[:len(c)-3])
	}},
	"empty": {"", false, statusFault(http.StatusOK)},
	"stalled body": {"stalled", true, func(w http.ResponseWriter, r *http.Request, c []byte) {
		sendPart(w, c, len(c)/2)
		<-r.Context().Done()
	}},
	"stalled header": {"stalled", true, func(_ http.ResponseWriter, r *http.Request, _ []byte) { <-r.Context().Done() }},
	"HTML": {"an HTML page", false, func(w http.ResponseWriter, _ *http.Request, _ []byte) {
		sendUnsized(w, []byte("\n<!DOCTYPE html>\n<title>Sign in</title>\n"))
	}},
	"other content": {"", false, func(w http.ResponseWriter, _ *http.Request, _ []byte) {
		sendUnsized(w, []byte("three\nwrong\nrows\n"))
	}},
	"oversized": {"more than the limit", false, func(w http.ResponseWriter, _ *http.Request, _ []byte) {
		sendUnsized(w, make([]byte, 2<<20))
	}},
	"redirect loop": {"in a loop", false, func(w http.ResponseWriter, r *http.Request, _ []byte) {
		http.Redirect(w, r, r.URL.Path, http.StatusFound)
	}},
}

func TestNoFailedDownloadPoisonsTheCache(t *testing.T) {
	for _, name := range []string{"mnist", "cifar10", "a1a"} {
		for faultName, test := range serverFaults {
			t.Run(name+"/"+faultName, func(t *testing.T) {
				t.Parallel()
				set, files := downloadable(t, name)
				set.Files[0].MaxBytes = 1 << 20
				if set.Archive != nil {
					set.Archive = &catalog.File{Name: set.Archive.Name, MaxBytes: 1 << 20}
				}
				dir, server := t.TempDir(), newFileServer(t, files)
				retries := 0
				fetcher := loopbackFetcher(t, Options{Mirror: server.URL, Log: func(line string) {
					retries += strings.Count(line, "trying again")
				}})
				if test.cause == "stalled" {
					fetcher.Stall = 40 * time.Millisecond
				}
				server.fail(100, test.fault)
				_, err := set.load(t.Context(), dir, fetcher)
				wantMessage(t, err, test.cause, server.URL+"/"+name, "Put these files in "+filepath.Join(dir, name))
				if left := storedFiles(t, dir); len(left) > 0 || (retries > 0) != test.retried {
					t.Errorf("left %v after %d retries", left, retries)
				}

				server.faults.Store(0)
				if test.retried && test.cause != "stalled" {
					server.faults.Store(download.Attempts - 1)
				}
				if _, err := set.load(t.Context(), dir, loopbackFetcher(t, Options{Mirror: server.URL})); err != nil {
					t.Errorf("once the server is well: %v", err)
				}
			})
		}
	}
}

func TestCertificateIsChecked(t *testing.T) {
	set, files := downloadable(t, "a1a")
	plain := newFileServer(t, files)
	secure := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if path, ok := strings.CutPrefix(r.URL.Path, "/moved"); ok {
			http.Redirect(w, r, plain.URL+path, http.StatusFound)
			return
		}
		plain.Config.Handler.ServeHTTP(w, r)
	}))
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()

	dir, fetcher := t.TempDir(), loopbackFetcher(t, Options{Mirror: secure.URL})
	_, err := set.load(t.Context(), dir, fetcher)
	wantMessage(t, err, "failed to verify certificate")

	fetcher = loopbackFetcher(t, Options{Mirror: secure.URL + "/moved"})
	fetcher.Transport.TLSClientConfig = secure.Client().Transport.(*http.Transport).TLSClientConfig
	_, err = set.load(t.Context(), dir, fetcher)
	wantMessage(t, err, "from https to http")
	if left := storedFiles(t, dir); len(left) > 0 || len(plain.paths()) > 0 {
		t.Errorf("left %v and asked for %v", left, plain.paths())
	}

	fetcher.Mirror = secure.URL
	if _, err := set.load(t.Context(), dir, fetcher); err != nil {
		t.Errorf("with the certificate trusted: %v", err)
	}
}

func TestAddressesAreTriedInOrder(t *testing.T) {
	set, files := downloadable(t, "mnist")
	first, second := newFileServer(t, files), newFileServer(t, files)
	first.fail(100, func(w http.ResponseWriter, _ *http.Request, c []byte) { sendUnsized(w, c[1:]) })
	set.Addresses = []string{first.URL + "/mnist/", second.URL + "/mnist/"}

	_, err := set.load(t.Context(), t.TempDir(), loopbackFetcher(t, Options{Mirror: first.URL}))
	wantMessage(t, err, "the published one is "+set.Files[0].Published, "404 Not Found")
	if len(second.paths()) > 0 {
		t.Errorf("a mirror fell through to the publisher for %v", second.paths())
	}
	if _, err := set.load(t.Context(), t.TempDir(), loopbackFetcher(t, Options{})); err != nil || len(second.paths()) != 4 {
		t.Errorf("asked the second address for %v: %v", second.paths(), err)
	}
}

func TestFlatMirrorWithFilesPackedAnew(t *testing.T) {
	set, contents := miniature(t, "fashion-mnist")
	files := map[string][]byte{}
	for i, file := range set.Files {
		files["/sets/"+file.Name] = gzipBytes(t, contents[i], gzip.NoCompression)
	}
	server := newFileServer(t, files)
	server.fail(100, func(w http.ResponseWriter, _ *http.Request, c []byte) {
		w.Header().Set("Content-Encoding", "gzip")
		sendUnsized(w, c)
	})
	last := map[string]Progress{}
	fetcher := loopbackFetcher(t, Options{Mirror: server.URL + "/sets/", Progress: func(p Progress) { last[p.File] = p }})
	if _, err := set.load(t.Context(), t.TempDir(), fetcher); err != nil {
		t.Fatal(err)
	}
	for _, file := range set.Files {
		if size := int64(len(files["/sets/"+file.Name])); last[file.Name] != (Progress{file.Name, size, size}) {
			t.Errorf("the progress of %d bytes ended at %+v", size, last[file.Name])
		}
	}
}

func TestMirrorPasswordIsNotShown(t *testing.T) {
	set, _ := downloadable(t, "a1a")
	host := strings.TrimPrefix(newFileServer(t, nil).URL, "http://")
	for scheme, cause := range map[string]string{"http": "404", "ftp": "starts with http://"} {
		var shown strings.Builder
		options := Options{Mirror: scheme + "://me:secret@" + host, Log: func(line string) { shown.WriteString(line) }}
		_, err := set.load(t.Context(), t.TempDir(), loopbackFetcher(t, options))
		wantMessage(t, err, cause)
		if fmt.Fprint(&shown, err); strings.Contains(shown.String(), "secret") {
			t.Errorf("the password is in %q", &shown)
		}
	}
}

// Go reads the proxy variables once in a process, so the download runs in a child.
func TestProxyVariableIsHonoured(t *testing.T) {
	set, files := downloadable(t, "a1a")
	if os.Getenv("TRISH_TEST_PROXIED") != "" {
		if _, err := set.load(t.Context(), t.TempDir(), loopbackFetcher(t, Options{Mirror: "http://mirror.invalid"})); err != nil {
			t.Fatal(err)
		}
		return
	}
	proxy := newFileServer(t, files)
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "TRISH_TEST_PROXIED=1", "HTTP_PROXY="+proxy.URL, "http_proxy="+proxy.URL, "NO_PROXY=", "no_proxy=")
	if output, err := child.CombinedOutput(); err != nil || len(proxy.paths()) != 2 {
		t.Errorf("the proxy saw %v: %v\n%s", proxy.paths(), err, output)
	}
}
