package named

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
)

// cutWriter breaks the connection after so many bytes of the body.
type cutWriter struct {
	http.ResponseWriter
	left int
}

func (w *cutWriter) Write(p []byte) (int, error) {
	if len(p) > w.left {
		sendUnsized(w.ResponseWriter, p[:w.left])
		panic(http.ErrAbortHandler)
	}
	w.left -= len(p)
	return w.ResponseWriter.Write(p)
}

// answer is how a server meets one request.
type answer struct {
	content []byte
	etag    string
	changed time.Time
	// cut, if positive, is the most bytes that it sends. ignored is a header that it pays no heed to.
	cut     int
	ignored string
	// asked is the Range and the If-Range that it expects.
	asked string
}

// serveInTurn gives each answer once, through the standard library's handling of ranges.
func serveInTurn(t *testing.T, answers []answer) string {
	var mutex sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		if len(answers) == 0 || strings.Count(r.URL.Path, "/") > 1 {
			http.NotFound(w, r)
			return
		}
		a := answers[0]
		answers = answers[1:]
		if got := strings.TrimSpace(r.Header.Get("Range") + " " + r.Header.Get("If-Range")); got != a.asked {
			t.Errorf("asked for %q, want %q", got, a.asked)
		}
		if r.Header.Del(a.ignored); a.etag != "" {
			w.Header().Set("ETag", a.etag)
		}
		if a.cut > 0 {
			w = &cutWriter{w, a.cut}
		}
		http.ServeContent(w, r, "file.bin", a.changed, bytes.NewReader(a.content))
	}))
	t.Cleanup(func() {
		if server.Close(); len(answers) > 0 {
			t.Errorf("%d answers were not asked for", len(answers))
		}
	})
	return server.URL
}

// fetchInto downloads one file as install does, and takes only the wanted content.
func fetchInto(ctx context.Context, t *testing.T, dir, mirror string, want []byte, progress func(Progress)) error {
	set := &namedSet{Name: "set"}
	return set.whileLocked(ctx, dir, func(string) {}, func(staging string) error {
		f := loopbackFetcher(t, Options{Mirror: mirror, Progress: progress})
		return f.fetch(ctx, set, catalog.File{Name: "file", MaxBytes: 1 << 20}, staging, func(path string) error {
			if got, _ := os.ReadFile(path); !bytes.Equal(got, want) {
				return errors.New("wrong content")
			}
			return ctx.Err()
		})
	})
}

func TestACutDownloadIsResumed(t *testing.T) {
	old, changed := patternedBytes(6000, 1), patternedBytes(6000, 2)
	day := time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)
	const rest = `bytes=1000- "a"`
	first := answer{content: old, etag: `"a"`, cut: 1000}
	pieces := []answer{first}
	for from := 1000; from < len(old); from += 1000 {
		pieces = append(pieces, answer{content: old, etag: `"a"`, cut: 1000, asked: fmt.Sprintf(`bytes=%d- "a"`, from)})
	}
	for name, answers := range map[string][]answer{
		"in more pieces than attempts": pieces,
		"by date, with a weak ETag": {
			{content: old, etag: `W/"a"`, changed: day, cut: 1000},
			{content: old, etag: `W/"a"`, changed: day, asked: "bytes=1000- " + day.Format(http.TimeFormat)},
		},
		"with no validator": {{content: old, cut: 1000}, {content: old, asked: "bytes=1000-"}},
		"Range is ignored":  {first, {content: old, etag: `"a"`, ignored: "Range", asked: rest}},
		"the file changed":  {first, {content: changed, etag: `"b"`, asked: rest}},
		"it changed, and If-Range is ignored": {
			first, {content: changed, etag: `"b"`, ignored: "If-Range", asked: rest}, {content: changed, etag: `"b"`},
		},
		"it changed unseen": {first, {content: changed, etag: `"a"`, asked: rest}, {content: changed, etag: `"a"`}},
		"it shrank: 416":    {first, {content: old[:700], etag: `"a"`, asked: rest}, {content: old[:700], etag: `"a"`}},
	} {
		t.Run(name, func(t *testing.T) {
			var last Progress
			dir, want := t.TempDir(), answers[len(answers)-1].content
			err := fetchInto(t.Context(), t, dir, serveInTurn(t, answers), want, func(p Progress) { last = p })
			if size := int64(len(want)); err != nil || last.Done != size || last.Total != size || len(storedFiles(t, dir)) > 0 {
				t.Errorf("it ended at %+v and left %v: %v", last, storedFiles(t, dir), err)
			}
		})
	}
}

func TestTheNextProcessResumesADownload(t *testing.T) {
	content := patternedBytes(6000, 1)
	// With all of the file there, the second answer is 416.
	for _, size := range []int{1000, len(content)} {
		dir, server := t.TempDir(), serveInTurn(t, []answer{
			{content: content, etag: `"a"`, cut: size}, {content: content, etag: `"a"`, asked: fmt.Sprintf(`bytes=%d- "a"`, size)},
		})
		mirror := strings.Replace(server, "//", "//me:secret@", 1)
		ctx, cancel := context.WithCancel(t.Context())
		err := fetchInto(ctx, t, dir, mirror, content, func(p Progress) {
			if p.Done == int64(size) {
				cancel()
			}
		})
		cancel()
		left := storedFiles(t, dir)
		if !errors.Is(err, context.Canceled) || !slices.Equal(left, []string{"set/.incomplete/file", "set/.incomplete/file.origin"}) {
			t.Fatalf("left %v: %v", left, err)
		}
		if text, _ := os.ReadFile(filepath.Join(dir, left[1])); bytes.Contains(text, []byte("secret")) {
			t.Errorf("the password is in %s", text)
		}
		if err := fetchInto(t.Context(), t, dir, mirror, content, nil); err != nil || len(storedFiles(t, dir)) > 0 {
			t.Errorf("left %v: %v", storedFiles(t, dir), err)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	for text, want := range map[string]float64{
		"7": 7, "": 0, "soon": 0, "-3": 0, "99999999999999999999": 65535,
		"Thu, 02 Jan 2020 00:00:12 GMT": 12, "Thursday, 02-Jan-20 00:00:12 GMT": 12, "Thu Jan  2 00:00:12 2020": 12,
		"Wed, 01 Jan 2020 00:00:12 GMT": 0,
	} {
		if got := retryAfter(http.Header{"Retry-After": {text}, "Date": {"Thu, 02 Jan 2020 00:00:00 GMT"}}); got.Seconds() != want {
			t.Errorf("%q asks for %v, want %g s", text, got, want)
		}
	}
	later := time.Now().Add(time.Hour).UTC().Format(http.TimeFormat)
	if got := retryAfter(http.Header{"Retry-After": {later}}); got < 50*time.Minute || got > time.Hour {
		t.Errorf("with no Date, an hour from now is in %v", got)
	}
}
