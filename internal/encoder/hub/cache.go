package hub

import (
	"cmp"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
)

// The cache names a file's content by its checksum: the SHA-256 of a large file, or git's name for a small one.
var checksumPattern = regexp.MustCompile(`^(?:[0-9a-f]{40}|[0-9a-f]{64})$`)

var errChecksum = errors.New("the file's checksum is wrong: it was cut or altered")

func (r *Repo) snapshot(name string) string {
	return filepath.Join(r.dir, "snapshots", r.Commit, name)
}

// absence is the path of the mark for a file that the commit lacks.
func (r *Repo) absence(name string) string {
	return filepath.Join(r.dir, ".no_exist", r.Commit, name)
}

// check returns nil if the cache has a sound copy. A file that was copied in has no checksum unless it is pinned.
func (r *Repo) check(name string) error {
	if r.Commit == "" {
		return os.ErrNotExist
	}
	path := r.snapshot(name)
	if r.pin != nil {
		return verify(path, r.pin.files[name].sha256)
	}
	if blob, _ := os.Readlink(path); checksumPattern.MatchString(filepath.Base(blob)) {
		return verify(path, filepath.Base(blob))
	}
	_, err := os.Stat(path)
	return err
}

func verify(path, checksum string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	sum := sha256.New()
	if len(checksum) == 2*sha1.Size {
		info, err := file.Stat()
		if err != nil {
			return err
		}
		sum = sha1.New()
		fmt.Fprintf(sum, "blob %d\x00", info.Size())
	}
	if _, err := io.Copy(sum, file); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != checksum {
		return errChecksum
	}
	return nil
}

// store moves a checked download into the cache. Each step is a rename, so that no reader meets half a file.
func (r *Repo) store(download, name, checksum string) error {
	path, blob := r.snapshot(name), filepath.Join(r.dir, "blobs", checksum)
	target, err := filepath.Rel(filepath.Dir(path), blob)
	if err = cmp.Or(err, os.MkdirAll(filepath.Dir(path), 0o777)); err != nil {
		return err
	}
	link := fmt.Sprintf("%s.%x.tmp", path, rand.Uint64())
	if os.Symlink(target, link) != nil { // Windows, as a rule
		return os.Rename(download, path)
	}
	if err := os.Rename(download, blob); err != nil {
		return errors.Join(err, os.Remove(link))
	}
	return os.Rename(link, path)
}

// record writes a small file of the cache's bookkeeping.
func record(path, content string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return atomicfile.WriteBytes(path, []byte(content))
}
