package hub

import (
	"bytes"
	"context"
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/download"
)

const (
	testName   = "owner/tiny"
	testCommit = "0123456789abcdef0123456789abcdef01234567"
	testToken  = "hf_made_up_for_this_test"
	weights    = "model.safetensors"
)

var testFiles = map[string][]byte{
	"config.json":           []byte(`{"model_type": "bert"}`),
	"1_Pooling/config.json": []byte(`{}`),
	"README.md":             []byte("---\ntags:\n- tiny\nlicense: mit\n---\nlicense: none\n"),
	weights:                 bytes.Repeat([]byte("weights "), 40_000),
}

// testHub redirects small files within itself, and the weights to a second server.
type testHub struct {
	*httptest.Server
	cache string
	// busy is the number of requests still to get 429.
	busy, requests, sent atomic.Int32
	// send may answer a request for the weights in the store's place.
	send  func(w http.ResponseWriter, r *http.Request, attempt int32) bool
	notes []string
}

func newTestHub(t *testing.T) *testHub {
	t.Helper()
	h := &testHub{cache: t.TempDir()}
	store := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the token went to another host")
		}
		w.Header().Set("ETag", `"`+strings.Repeat("e", 64)+`"`)
		if attempt := h.sent.Add(1); h.send == nil || !h.send(w, r, attempt) {
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(testFiles[weights]))
		}
	}))
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.requests.Add(1)
		if name, ok := strings.CutPrefix(r.URL.Path, "/small/"); ok {
			_, _ = w.Write(testFiles[name])
			return
		}
		rest, known := strings.CutPrefix(r.URL.Path, "/"+testName+"/resolve/")
		_, name, _ := strings.Cut(rest, "/")
		content, exists := testFiles[name]
		switch {
		case h.busy.Add(-1) >= 0:
			w.Header().Set("Retry-After", "0")
			w.WriteHeader(http.StatusTooManyRequests)
			return
		case !known || r.Header.Get("Authorization") != "Bearer "+testToken:
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Header().Set("X-Repo-Commit", testCommit)
		switch {
		case !exists:
			w.Header().Set("X-Error-Code", "EntryNotFound")
			w.WriteHeader(http.StatusNotFound)
		case name == weights:
			w.Header().Set("X-Linked-Etag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
			http.Redirect(w, r, store.URL+"/blob?signature=secret", http.StatusFound)
		default:
			w.Header().Set("X-Linked-Etag", fmt.Sprintf(`"%x"`, sha1.Sum(fmt.Appendf(nil, "blob %d\x00%s", len(content), content))))
			http.Redirect(w, r, "/small/"+name, http.StatusTemporaryRedirect)
		}
	}))
	t.Cleanup(store.Close)
	t.Cleanup(h.Close)
	for name, value := range map[string]string{"HF_ENDPOINT": h.URL, "HF_HUB_CACHE": h.cache, "HF_TOKEN": testToken, "HF_HUB_OFFLINE": "", "TRISH_OFFLINE": "0"} {
		t.Setenv(name, value)
	}
	firstPause = time.Millisecond
	return h
}

func (h *testHub) read(ctx context.Context, name string) ([]byte, error) {
	repo, err := Open(ctx, testName, Options{Note: func(line string) { h.notes = append(h.notes, line) }})
	if err != nil {
		return nil, err
	}
	return fs.ReadFile(repo, name)
}

func (h *testHub) mustRead(t *testing.T, name string) {
	t.Helper()
	if got, err := h.read(t.Context(), name); err != nil || !bytes.Equal(got, testFiles[name]) {
		t.Fatalf("%s: %d bytes, %v", name, len(got), err)
	}
}

func (h *testHub) mustFail(t *testing.T, name string, words ...string) {
	t.Helper()
	_, err := h.read(t.Context(), name)
	if !errors.Is(err, ErrUnavailable) || errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "secret") {
		t.Fatalf("%s: %v", name, err)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%q lacks %q", err, word)
		}
	}
}

func (h *testHub) snapshot(name string) string {
	return filepath.Join(h.cache, "models--owner--tiny", "snapshots", testCommit, name)
}

func pinTestModel(t *testing.T, content []byte) {
	t.Helper()
	pins[testName] = pin{testCommit, "mit", map[string]pinnedFile{weights: {int64(len(content)), fmt.Sprintf("%x", sha256.Sum256(content))}}}
	t.Cleanup(func() { delete(pins, testName) })
}

func TestDownloadsFillTheCacheAndAreNotRepeated(t *testing.T) {
	h := newTestHub(t)
	h.busy.Store(2)
	for range 2 {
		for name := range testFiles {
			h.mustRead(t, name)
		}
		for _, name := range []string{"absent.json", "../refs/main"} {
			if _, err := h.read(t.Context(), name); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%s: %v", name, err)
			}
		}
		if repo, err := Open(t.Context(), testName, Options{}); err != nil || repo.Commit != testCommit || repo.Licence() != "mit" {
			t.Errorf("%+v, %v", repo, err)
		}
		h.Close()
	}
	if notes := strings.Join(h.notes, "\n"); !strings.Contains(notes, "model.safetensors of owner/tiny (0.3 MB) from "+h.URL) {
		t.Errorf("notes: %s", notes)
	}
	if link, _ := os.Readlink(h.snapshot(weights)); link != fmt.Sprintf("../../blobs/%x", sha256.Sum256(testFiles[weights])) {
		t.Errorf("the snapshot links to %q", link)
	}
	_ = filepath.WalkDir(h.cache, func(path string, _ fs.DirEntry, _ error) error {
		if content, _ := os.ReadFile(path); bytes.Contains(content, []byte(testToken)) || strings.HasSuffix(path, ".incomplete") {
			t.Errorf("%s is left over, or holds the token", path)
		}
		return nil
	})
}

func TestACutDownloadResumes(t *testing.T) {
	h := newTestHub(t)
	h.send = func(w http.ResponseWriter, r *http.Request, attempt int32) bool {
		if attempt > 1 {
			if r.Header.Get("Range") == "" {
				t.Error("the download started again")
			}
			return false
		}
		w.Header().Set("Content-Length", fmt.Sprint(len(testFiles[weights])))
		_, _ = w.Write(testFiles[weights][:1000])
		return true
	}
	h.mustRead(t, weights)
}

func TestAnAlteredDownloadIsNeverUsed(t *testing.T) {
	h := newTestHub(t)
	h.send = func(w http.ResponseWriter, _ *http.Request, _ int32) bool {
		_, _ = w.Write(bytes.ToUpper(testFiles[weights]))
		return true
	}
	h.mustFail(t, weights, "checksum")
	if _, err := os.Lstat(h.snapshot(weights)); err == nil {
		t.Error("it is in the cache")
	}
	h.send = nil
	h.mustRead(t, weights)
}

func TestAPinOverrulesTheHub(t *testing.T) {
	h := newTestHub(t)
	pinTestModel(t, bytes.ToUpper(testFiles[weights]))
	h.mustFail(t, weights, "checksum", "copy model.safetensors from", h.snapshot(""))
}

func TestAPlainMirrorServesAPinnedModel(t *testing.T) {
	h := newTestHub(t)
	pinTestModel(t, testFiles[weights])
	mirror := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(testFiles[weights]) }))
	defer mirror.Close()
	t.Setenv("HF_ENDPOINT", mirror.URL+"/")
	h.mustRead(t, weights)
	delete(pins, testName)
	h.mustFail(t, "config.json", "does not state")
}

func TestADamagedCopyIsReplaced(t *testing.T) {
	h := newTestHub(t)
	for _, name := range []string{weights, "config.json"} {
		h.mustRead(t, name)
		if err := os.Truncate(h.snapshot(name), 5); err != nil {
			t.Fatal(err)
		}
		t.Setenv("HF_HUB_OFFLINE", "1")
		h.mustFail(t, name, "downloads are off")
		t.Setenv("HF_HUB_OFFLINE", "")
		h.mustRead(t, name)
	}
}

func TestRunsThatStartAtOnceDownloadOnce(t *testing.T) {
	h := newTestHub(t)
	var runs sync.WaitGroup
	for range 4 {
		runs.Go(func() {
			if got, err := new(testHub).read(t.Context(), weights); err != nil || !bytes.Equal(got, testFiles[weights]) {
				t.Errorf("%d bytes, %v", len(got), err)
			}
		})
	}
	if runs.Wait(); h.sent.Load() != 1 {
		t.Errorf("%d downloads", h.sent.Load())
	}
}

func TestOfflineAsksNothing(t *testing.T) {
	h := newTestHub(t)
	if _, err := Open(t.Context(), testName, Options{Offline: true}); !errors.Is(err, ErrUnavailable) {
		t.Error(err)
	}
	for _, name := range []string{"HF_HUB_OFFLINE", "TRISH_OFFLINE"} {
		t.Setenv(name, "1")
		h.mustFail(t, weights, "downloads are off", "models--owner--tiny", h.cache)
		t.Setenv(name, "")
	}
	if h.requests.Load() != 0 {
		t.Errorf("%d requests", h.requests.Load())
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	h := newTestHub(t)
	h.busy.Store(download.Attempts)
	h.mustFail(t, weights, "429")
	t.Setenv("HF_TOKEN", "")
	h.mustFail(t, weights, "401", "HF_TOKEN")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := h.read(ended, weights); !errors.Is(err, context.Canceled) || errors.Is(err, ErrUnavailable) {
		t.Error(err)
	}
	h.Close()
	h.mustFail(t, weights, h.URL)
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer silent.Close()
	defer func(wait time.Duration) { patience = wait }(patience)
	patience = 50 * time.Millisecond
	t.Setenv("HF_ENDPOINT", silent.URL)
	h.mustFail(t, weights, "no answer")
	t.Setenv("HF_ENDPOINT", "user:secret@nowhere")
	h.mustFail(t, weights, "HF_ENDPOINT")
}

func TestNamesAndFolders(t *testing.T) {
	h := newTestHub(t)
	for _, name := range []string{"", "tiny", "../tiny", "a/b/c", "a/b@../c", "/no/such"} {
		if _, err := Open(t.Context(), name, Options{}); err == nil || errors.Is(err, ErrUnavailable) {
			t.Errorf("%q: %v", name, err)
		}
	}
	h.mustRead(t, weights)
	repo, err := Open(t.Context(), h.snapshot(""), Options{})
	if err != nil || repo.Licence() != "unknown" {
		t.Fatal(err)
	}
	if got, err := fs.ReadFile(repo, weights); err != nil || !bytes.Equal(got, testFiles[weights]) {
		t.Error(err)
	}
}

func TestTheCacheIsHuggingFaces(t *testing.T) {
	t.Setenv("HOME", "/home/me")
	for _, c := range [][4]string{
		{"", "", "", "/home/me/.cache/huggingface/hub"}, {"", "", "/x", "/x/huggingface/hub"},
		{"", "~/hf", "/x", "/home/me/hf/hub"}, {"/c", "/hf", "/x", "/c"},
	} {
		for i, name := range []string{"HF_HUB_CACHE", "HF_HOME", "XDG_CACHE_HOME"} {
			t.Setenv(name, c[i])
		}
		if got, err := cacheDir(); got != c[3] || err != nil {
			t.Errorf("%q: %s, %v", c, got, err)
		}
	}
}
