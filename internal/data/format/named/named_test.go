package named

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
)

func wantMessage(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func gzipBytes(t *testing.T, content []byte, level int) []byte {
	t.Helper()
	var packed bytes.Buffer
	w, err := gzip.NewWriterLevel(&packed, level)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write(content); err != nil || w.Close() != nil {
		t.Fatal("cannot compress")
	}
	return packed.Bytes()
}

func placeFile(t *testing.T, path string, content []byte) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, content, 0o666); err != nil {
		t.Fatal(err)
	}
}

// miniature returns the named set with three samples to a file and no real address, and the
// uncompressed content of each file.
func miniature(t *testing.T, name string) (*namedSet, [][]byte) {
	t.Helper()
	const samples = 3
	set := *(*namedSet)(catalog.Find(name))
	set.Files, set.Addresses = slices.Clone(set.Files), []string{"http://127.0.0.1:0/"}
	contents := make([][]byte, len(set.Files))
	for i := range set.Files {
		file, labels := &set.Files[i], []byte{byte(i), 9, 4}
		file.Samples = samples
		switch {
		case set.Archive != nil:
			pixels := patternedBytes(samples*cifarImageSize, i)
			contents[i] = encodeCIFAR(labels, pixels)
			file.ValuesCRC = crc32.ChecksumIEEE(append(pixels, labels...))
			file.Published = fmt.Sprintf("sha1:%x", sha1.Sum(contents[i]))
		case file.Published != "":
			values, dims := labels, []int{samples}
			if i%2 == 0 {
				values, dims = patternedBytes(samples*set.Shape.Size(), i), []int{samples, 28, 28}
			}
			contents[i] = encodeIDX(values, dims...)
			file.ValuesCRC = crc32.ChecksumIEEE(values)
			file.Published = fmt.Sprintf("md5:%x", md5.Sum(gzipBytes(t, contents[i], gzip.BestSpeed)))
			file.Unpacked = fmt.Sprintf("sha256:%x", sha256.Sum256(contents[i]))
		default:
			contents[i] = []byte("+1 1:1 3:0.5\r\n-1\r\n-1 2:1e-1 \r\n")
		}
	}
	return &set, contents
}

func loadOffline(t *testing.T, set *namedSet, dir string) (*read.Set, error) {
	return set.load(t.Context(), dir, loopbackFetcher(t, Options{Offline: true}))
}

func TestFilesAreFoundInEveryLayout(t *testing.T) {
	for name, folders := range map[string][]string{
		"mnist":         {"", "mnist", "MNIST/raw", "mnist/MNIST/raw", "raw"},
		"fashion-mnist": {"", "fashion-mnist", "FashionMNIST/raw"},
		"cifar10":       {"", "cifar10", "cifar-10-batches-bin", "cifar10/cifar-10-batches-bin", "cifar-10-batches-py"},
		"rcv1":          {"", "rcv1"},
	} {
		set, contents := miniature(t, name)
		for variant := range 3 * len(folders) {
			dir, folder := t.TempDir(), folders[variant/3]
			for i, file := range set.Files {
				path, content := spellings(file)[0], contents[i]
				if variant%3 == 1 {
					path, content = path+".gz", gzipBytes(t, content, gzip.BestSpeed)
				} else if variant%3 == 2 && file.OtherName != "" {
					path = file.OtherName
				}
				if strings.HasSuffix(folder, "-py") {
					content = pickleCIFAR([]byte{byte(i), 9, 4}, patternedBytes(3*cifarImageSize, i), i%2 == 0)
				}
				placeFile(t, filepath.Join(dir, folder, path), content)
			}
			data, err := loadOffline(t, set, dir)
			if err != nil || data.Name != name || len(data.Test.Labels) != 3 {
				t.Errorf("%s in %q, variant %d: %v", name, folder, variant%3, err)
			}
		}
	}
}

func TestBadLocalFileIsNamed(t *testing.T) {
	flip := func(content []byte) []byte {
		return append(bytes.Clone(content[:len(content)-1]), ^content[len(content)-1])
	}
	for _, test := range []struct {
		set, cause string
		spoil      func(content []byte) []byte
	}{
		{"mnist", "cut short", func(c []byte) []byte { return c[:100] }},
		{"mnist", "cut short", func([]byte) []byte { return nil }},
		{"mnist", "cut short", func(c []byte) []byte { return gzipBytes(t, c, gzip.BestSpeed)[:900] }},
		{"mnist", "dimensions [3], and", func([]byte) []byte { return encodeIDX([]byte{1, 2, 3}, 3) }},
		{"mnist", "not an IDX file", func([]byte) []byte { return []byte("<html>Not found</html>") }},
		{"mnist", "differs from that of the published", flip},
		{"cifar10", "2 whole images of 3", func(c []byte) []byte { return c[:2*(cifarImageSize+1)] }},
		{"cifar10", "differs from that of the published", flip},
		{"a1a", "it has 4 rows", func(c []byte) []byte { return append(c, "+1 2:1\n"...) }},
		{"a1a", "line 4", func(c []byte) []byte { return append(c, "+1 2:x\n"...) }},
	} {
		set, contents := miniature(t, test.set)
		dir := t.TempDir()
		contents[0] = test.spoil(contents[0])
		for i, file := range set.Files {
			placeFile(t, filepath.Join(dir, file.Name), contents[i])
		}
		_, err := loadOffline(t, set, dir)
		wantMessage(t, err, filepath.Join(dir, set.Files[0].Name), test.cause, "remove the file")
	}
}

func TestOfflineSaysWhichFilesToPutWhere(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TRISH_DATA_DIR", dir)
	t.Setenv("TRISH_OFFLINE", "1")
	server := newFileServer(t, nil)
	for _, name := range catalog.Names()[1:] {
		set := catalog.Find(name)
		_, err := loadNamed(t.Context(), set.Name, Options{Mirror: server.URL})
		wantMessage(t, err, "TRISH_OFFLINE", filepath.Join(dir, set.Name), set.Addresses[0], set.Files[1].Name)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 || len(server.paths()) > 0 {
		t.Errorf("an offline run wrote %v and asked for %v", left, server.paths())
	}
	placeFile(t, filepath.Join(dir, "a1a"), nil)
	_, err := loadNamed(t.Context(), "a1a", Options{Mirror: server.URL})
	wantMessage(t, err, "a1a lacks a1a.t:")
	_, err = loadNamed(t.Context(), "a1a", Options{Mirror: server.URL, Dir: filepath.Join(dir, "a1a")})
	wantMessage(t, err, "is a file")
}

func TestFashionIsNeverTakenForMNIST(t *testing.T) {
	const debian = "/usr/share/datasets/fashion-mnist"
	if _, err := os.Stat(debian); err != nil {
		t.Skip("Debian's dataset-fashion-mnist is not installed")
	}
	offline := Options{Dir: debian, Offline: true}
	_, err := loadNamed(t.Context(), "mnist", offline)
	wantMessage(t, err, "t10k-labels-idx1-ubyte.gz is a file of fashion-mnist, not of mnist")
	set, err := loadNamed(t.Context(), "fashion-mnist", offline)
	if err != nil || len(set.Train.Labels) != 60000 || set.Classes[set.Train.Labels[0]] != "Ankle boot" {
		t.Fatalf("Fashion-MNIST was misread: %v", err)
	}
	for _, file := range (*namedSet)(catalog.Find("fashion-mnist")).Files {
		if err := verify(file, filepath.Join(debian, file.Name)); err != nil {
			t.Errorf("%s would be refused from a mirror: %v", file.Name, err)
		}
	}
}

func encodeIDX(values []byte, dims ...int) []byte {
	file := []byte{0, 0, 0x08, byte(len(dims))}
	for _, size := range dims {
		file = binary.BigEndian.AppendUint32(file, uint32(size))
	}
	return append(file, values...)
}

func loadNamed(ctx context.Context, name string, options Options) (*read.Set, error) {
	return Load(ctx, catalog.Find(name), options)
}

func TestPublishedFilesWouldBeTakenAsDownloads(t *testing.T) {
	dir := os.Getenv("TRISH_DATA_DIR")
	if dir == "" {
		t.Skip("TRISH_DATA_DIR is not set")
	}
	for _, name := range []string{"mnist", "cifar10", "a1a", "w1a"} {
		set := (*namedSet)(catalog.Find(name))
		for i, path := range set.locate(dir) {
			if err := verify(set.Files[i], path); err != nil && (path == "" || filepath.Base(path) == set.Files[i].Name) {
				t.Errorf("%s of %s would be refused: %v", path, name, err)
			}
		}
	}
}
