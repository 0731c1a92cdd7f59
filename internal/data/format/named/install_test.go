package named

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
)

type tarMember struct {
	name, link string
	content    []byte
}

func batchMembers(set *namedSet, contents [][]byte) []tarMember {
	members := []tarMember{{name: set.UnpacksTo + "/readme.html", content: []byte("<html>")}}
	for i, file := range set.Files {
		members = append(members, tarMember{name: set.UnpacksTo + "/" + file.Name, content: contents[i]})
	}
	return members
}

func packArchive(t *testing.T, members []tarMember) []byte {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, member := range members {
		header := &tar.Header{Name: member.name, Size: int64(len(member.content)), Linkname: member.link}
		if member.link != "" {
			header.Typeflag = tar.TypeSymlink
		}
		if err := w.WriteHeader(header); err != nil {
			t.Fatal(err)
		}
		if _, err := w.Write(member.content); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return gzipBytes(t, archive.Bytes(), gzip.BestSpeed)
}

func TestBadArchiveLeavesNothing(t *testing.T) {
	set, contents := miniature(t, "cifar10")
	good := batchMembers(set, contents)
	last, allButLast := good[len(good)-1], slices.Clip(good[:len(good)-1])
	for cause, members := range map[string][]tarMember{
		`unsafe path, "../../../out"`:       append(slices.Clip(good), tarMember{name: "../../../out"}),
		`unsafe path, "a/../test_batch.bin`: append(allButLast, tarMember{name: "a/../test_batch.bin", content: last.content}),
		`unsafe path, "..\\out"`:            append(allButLast, tarMember{name: `..\out`}),
		`unsafe path, "/out"`:               append(allButLast, tarMember{name: "/out"}),
		"lacks test_batch.bin\n":            append(allButLast, tarMember{name: last.name, link: "data_batch_1.bin"}),
		"its checksum is sha1:":             append(allButLast, tarMember{name: last.name, content: contents[0]}),
		"more members than the limit":       slices.Repeat(good[:1], archiveMaxMembers+1),
	} {
		root := t.TempDir()
		server := newFileServer(t, map[string][]byte{"/" + set.Archive.Name: packArchive(t, members)})
		_, err := set.load(t.Context(), filepath.Join(root, "a", "b"), loopbackFetcher(t, Options{Mirror: server.URL}))
		wantMessage(t, err, cause)
		if left := storedFiles(t, root); len(left) > 0 {
			t.Errorf("%s: left %v", cause, left)
		}
	}
}

func TestArchivePutThereByHandIsUnpackedOffline(t *testing.T) {
	set, contents := miniature(t, "cifar10")
	archive := packArchive(t, batchMembers(set, contents))
	dir := t.TempDir()
	path := filepath.Join(dir, "cifar10", set.Archive.Name)
	placeFile(t, path, archive[:len(archive)/2])
	_, err := loadOffline(t, set, dir)
	wantMessage(t, err, path, "cut short")

	placeFile(t, path, archive)
	data, err := loadOffline(t, set, dir)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(data.Train.Labels, []int32{0, 9, 4, 1, 9, 4, 2, 9, 4, 3, 9, 4, 4, 9, 4}) ||
		!bytes.Equal(data.Test.Pixels, patternedBytes(3*cifarImageSize, 5)) {
		t.Errorf("the batches are out of order: %v", data.Train.Labels)
	}
}

func TestOnlyMissingFilesAreDownloaded(t *testing.T) {
	set, files := downloadable(t, "a1a")
	dir, server := t.TempDir(), newFileServer(t, files)
	placeFile(t, filepath.Join(dir, "a1a", "a1a"), files["/a1a/a1a"])
	placeFile(t, filepath.Join(dir, "a1a", ".incomplete", "left-by-a-killed-run"), nil)
	for range 2 {
		if _, err := set.load(t.Context(), dir, loopbackFetcher(t, Options{Mirror: server.URL})); err != nil {
			t.Fatal(err)
		}
	}
	if stored := storedFiles(t, dir); !slices.Equal(server.paths(), []string{"/a1a/a1a.t"}) || !slices.Equal(stored, []string{"a1a/a1a", "a1a/a1a.t"}) {
		t.Errorf("asked for %v and stored %v", server.paths(), stored)
	}
}

// Users who keep a1a and a1a.t loose may name that folder, where a file then has the subfolder's name.
func TestDownloadBesideALooseFileOfTheSetsName(t *testing.T) {
	set, files := downloadable(t, "a1a")
	dir, server := t.TempDir(), newFileServer(t, files)
	placeFile(t, filepath.Join(dir, "a1a"), files["/a1a/a1a"])
	_, err := set.load(t.Context(), dir, loopbackFetcher(t, Options{Mirror: server.URL}))
	if stored := storedFiles(t, dir); err != nil || !slices.Equal(stored, []string{"a1a", "a1a.t"}) {
		t.Errorf("stored %v: %v", stored, err)
	}
}

func TestSecondLoaderWaitsForTheFirst(t *testing.T) {
	set, files := downloadable(t, "mnist")
	dir, server := t.TempDir(), newFileServer(t, files)
	waiting := make(chan struct{})
	server.fail(1, func(w http.ResponseWriter, r *http.Request, content []byte) {
		select {
		case <-waiting:
			sendPart(w, content, len(content))
		case <-r.Context().Done():
		}
	})
	var loaders sync.WaitGroup
	for range 2 {
		loaders.Go(func() {
			fetcher := loopbackFetcher(t, Options{Mirror: server.URL, Log: func(line string) {
				if strings.HasPrefix(line, "waiting for another process") {
					close(waiting)
				}
			}})
			if _, err := set.load(t.Context(), dir, fetcher); err != nil {
				t.Error(err)
			}
		})
	}
	loaders.Wait()
	if len(server.paths()) != len(files) {
		t.Errorf("asked for %v", server.paths())
	}
}

func TestInterruptedDownloadLeavesNothing(t *testing.T) {
	set, files := downloadable(t, "cifar10")
	dir, server := t.TempDir(), newFileServer(t, files)
	server.fail(1, serverFaults["stalled body"].fault)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := set.load(ctx, dir, loopbackFetcher(t, Options{Mirror: server.URL, Progress: func(p Progress) {
		if p.Done > 1000 {
			cancel()
		}
	}}))
	if left := storedFiles(t, dir); !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("left %v: %v", left, err)
	}
}

func TestFullDiskIsNotRetried(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full")
	}
	set, files := downloadable(t, "a1a")
	staging, server := t.TempDir(), newFileServer(t, files)
	if err := os.Symlink("/dev/full", filepath.Join(staging, "a1a")); err != nil {
		t.Fatal(err)
	}
	err := loopbackFetcher(t, Options{Mirror: server.URL}).fetch(t.Context(), set, set.Files[0], staging, func(string) error { return nil })
	wantMessage(t, err, "no space left")
	if len(server.paths()) != 1 {
		t.Errorf("asked for %v", server.paths())
	}
}

func TestSettingsFollowTheEnvironment(t *testing.T) {
	t.Setenv("TRISH_DATA_DIR", "sets")
	t.Setenv("TRISH_MIRROR", "http://127.0.0.1:0")
	for value, offline := range map[string]bool{"": false, "0": false, "False": false, "1": true, "yes": true} {
		t.Setenv("TRISH_OFFLINE", value)
		got, err := Options{}.withDefaults()
		if err != nil || got.Offline != offline || got.Dir != "sets" || got.Mirror != "http://127.0.0.1:0" {
			t.Errorf("with TRISH_OFFLINE=%s: %+v, %v", value, got, err)
		}
		got, err = Options{Dir: "mine", Mirror: "mirror", Offline: true}.withDefaults()
		if err != nil || !got.Offline || got.Dir != "mine" || got.Mirror != "mirror" {
			t.Errorf("the environment overrode an option: %+v, %v", got, err)
		}
	}
	t.Setenv("TRISH_DATA_DIR", "")
	if cache, err := os.UserCacheDir(); err == nil {
		if got, _ := (Options{}).withDefaults(); got.Dir != filepath.Join(cache, "trish-gpu") {
			t.Errorf("the default folder is %s", got.Dir)
		}
	}
}

func FuzzArchive(f *testing.F) {
	var seed bytes.Buffer
	if w := tar.NewWriter(&seed); w.WriteHeader(&tar.Header{Name: "set/empty"}) != nil || w.Close() != nil {
		f.Fatal("cannot write an archive")
	}
	f.Add(seed.Bytes())
	wanted := []catalog.File{{Name: "empty", MaxBytes: 100, Published: "md5:d41d8cd98f00b204e9800998ecf8427e"}}
	f.Fuzz(func(t *testing.T, content []byte) {
		dir := t.TempDir()
		placeFile(t, filepath.Join(dir, "archive"), content)
		err := unpackArchive(t.Context(), filepath.Join(dir, "archive"), wanted, dir)
		if stored := storedFiles(t, dir); !slices.Equal(stored, []string{"archive", "empty"}) && (err == nil || len(stored) > 1) {
			t.Errorf("stored %v: %v", stored, err)
		}
	})
}
