package input

import (
	"archive/zip"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// Files opens paths of the machine, which is what the zero value does, or those within a zip archive.
type Files struct {
	archive *zip.Reader
	root    string
}

// Mount returns the files of an archive of this size, as if it were a folder at its path.
// Their names may be in the named encoding.
func Mount(archive *zip.Reader, size int64, path, encoding string) (Files, error) {
	decoder, err := Decoder(encoding)
	var unpacked int64
	for _, member := range archive.File {
		if member.Flags&1 != 0 {
			return Files{}, errors.New("the zip archive has a password; unpack it first")
		}
		if unpacked += int64(min(member.UncompressedSize64, uint64(MaxBytes)+1)); err == nil && !utf8.ValidString(member.Name) {
			member.Name, _, _ = transform.String(decoder, member.Name)
		}
		if !utf8.ValidString(member.Name) {
			member.Name = (&url.URL{Path: member.Name}).EscapedPath()
		}
	}
	if err := errors.Join(err, CheckExpansion(size, unpacked)); err != nil {
		return Files{}, fmt.Errorf("the zip archive: %w", err)
	}
	return Files{archive, path}, nil
}

// InArchive says whether the files are an archive's.
func (f Files) InArchive() bool { return f.archive != nil }

// Open makes Files a file system, whose names are the machine's paths.
func (f Files) Open(path string) (fs.File, error) {
	if f.archive == nil {
		return os.Open(path)
	}
	name, _ := filepath.Rel(f.root, path) // a path outside is no valid name
	return f.archive.Open(filepath.ToSlash(name))
}

// Stat does not open a file of the machine, which may be a pipe.
func (f Files) Stat(path string) (fs.FileInfo, error) {
	if f.archive == nil {
		return os.Stat(path)
	}
	return fs.Stat(struct{ fs.FS }{f}, path)
}

// IsFile says whether path is a regular file.
func (f Files) IsFile(path string) bool {
	info, err := f.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
