package download

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// Package named tests every kind of failure against whole data sets. These tests are of resuming.

// cutWriter breaks the connection after so many bytes of the body.
type cutWriter struct {
	http.ResponseWriter
	left int
}

func (w *cutWriter) Write(p []byte) (int, error) {
	if len(p) > w.left {
		_, _ = w.ResponseWriter.Write(p[:w.left])
		_ = http.NewResponseController(w.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	w.left -= len(p)
	return w.ResponseWriter.Write(p)
}

// answer is how a server meets one request.
type answer struct {
	content []byte
	// cut, if positive, is the most bytes that it sends. ignored is a header that it pays no heed to.
	cut     int
	ignored string
	// asked is the Range that it expects.
	asked string
}

// serveInTurn gives each answer once, through the standard library's handling of ranges.
func serveInTurn(t *testing.T, answers []answer) string {
	var mutex sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		if len(answers) == 0 {
			http.NotFound(w, r)
			return
		}
		a := answers[0]
		answers = answers[1:]
		if got := r.Header.Get("Range"); got != a.asked {
			t.Errorf("asked for %q, want %q", got, a.asked)
		}
		r.Header.Del(a.ignored)
		if a.cut > 0 {
			w = &cutWriter{w, a.cut}
		}
		http.ServeContent(w, r, "file.bin", time.Time{}, bytes.NewReader(a.content))
	}))
	t.Cleanup(func() {
		if server.Close(); len(answers) > 0 {
			t.Errorf("%d answers were not asked for", len(answers))
		}
	})
	return server.URL
}

func get(ctx context.Context, url, path string, want []byte, progress func(done, total int64)) error {
	client := New(func(string) {})
	client.Pause = time.Millisecond
	return client.Get(ctx, File{URL: url, Path: path, MaxBytes: 1 << 20, Progress: progress, Check: func(path string) error {
		if got, _ := os.ReadFile(path); !bytes.Equal(got, want) {
			return errors.New("wrong content")
		}
		return ctx.Err()
	}})
}

var old, changed = bytes.Repeat([]byte("old "), 1500), bytes.Repeat([]byte("new "), 1500)

func TestACutDownloadIsResumed(t *testing.T) {
	const rest = "bytes=1000-"
	first := answer{content: old, cut: 1000}
	pieces := []answer{first}
	for from := 1000; from < len(old); from += 1000 {
		pieces = append(pieces, answer{content: old, cut: 1000, asked: fmt.Sprintf("bytes=%d-", from)})
	}
	for name, answers := range map[string][]answer{
		"in more pieces than attempts": pieces,
		"after a few bytes":            {{content: old, cut: 9}, {content: old, asked: "bytes=9-"}},
		"Range is ignored":             {first, {content: old, ignored: "Range", asked: rest}},
		"the file changed":             {first, {content: changed, asked: rest}, {content: changed}},
		"it shrank":                    {first, {content: old[:700], asked: rest}, {content: old[:700]}},
	} {
		t.Run(name, func(t *testing.T) {
			var last [2]int64
			want := answers[len(answers)-1].content
			err := get(t.Context(), serveInTurn(t, answers), filepath.Join(t.TempDir(), "file"), want, func(done, total int64) { last = [2]int64{done, total} })
			if size := int64(len(want)); err != nil || last != [2]int64{size, size} {
				t.Errorf("it ended at %v: %v", last, err)
			}
		})
	}
}

func TestTheNextProcessResumesADownload(t *testing.T) {
	// With all of the file there, the second answer is 416.
	for _, size := range []int{1000, len(old)} {
		path := filepath.Join(t.TempDir(), "file")
		server := serveInTurn(t, []answer{{content: old, cut: size}, {content: old, asked: fmt.Sprintf("bytes=%d-", size)}})
		ctx, cancel := context.WithCancel(t.Context())
		err := get(ctx, server, path, old, func(done, _ int64) {
			if done == int64(size) {
				cancel()
			}
		})
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		if err := get(t.Context(), server, path, old, func(int64, int64) {}); err != nil {
			t.Error(err)
		}
	}
}
