package named

import (
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
)

const headBytes = 1024

// locate returns the path of each of the set's files under dir, or "" where there is none.
func (s *namedSet) locate(dir string) []string {
	paths := make([]string, len(s.Files))
	for i, file := range s.Files {
		for _, path := range s.copiesOf(file, dir) {
			if !s.belongsToTwin(i, path) {
				paths[i] = path
				break
			}
		}
	}
	return paths
}

// ownFolder is the set's subfolder of dir, or dir itself where a loose file, such as a1a, has that name.
func (s *namedSet) ownFolder(dir string) string {
	folder := filepath.Join(dir, s.Name)
	if info, err := os.Stat(folder); err == nil && !info.IsDir() {
		return dir
	}
	return folder
}

// home is the folder that downloaded files go to.
func (s *namedSet) home(dir string) string { return filepath.Join(s.ownFolder(dir), s.UnpacksTo) }

// copiesOf lists the files under dir that go by one of file's names, best first.
func (s *namedSet) copiesOf(file catalog.File, dir string) []string {
	var found []string
	for _, folder := range s.folders(dir) {
		for _, name := range spellings(file) {
			path := filepath.Join(folder, name)
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				found = append(found, path)
			}
		}
	}
	return found
}

func (s *namedSet) folders(dir string) []string {
	var folders []string
	for _, base := range []string{filepath.Join(dir, s.Name), dir} {
		folders = append(folders, base)
		for _, sub := range []string{s.UnpacksTo, s.Torchvision} {
			if sub != "" {
				folders = append(folders, filepath.Join(base, sub))
			}
		}
	}
	if strings.HasSuffix(s.Torchvision, "/raw") {
		// The user may name torchvision's folder of the set, and not its root.
		folders = append(folders, filepath.Join(dir, "raw"))
	}
	return folders
}

// spellings lists the file's names, with the plain one first because it reads fastest.
func spellings(f catalog.File) []string {
	var names []string
	for _, stem := range []string{strings.TrimSuffix(strings.TrimSuffix(f.Name, ".gz"), ".bz2"), f.OtherName} {
		if stem != "" {
			names = append(names, stem, stem+".gz", stem+".bz2", stem+".xz")
		}
	}
	return names
}

// belongsToTwin reports whether path holds file i of the set that shares this one's file names.
func (s *namedSet) belongsToTwin(i int, path string) bool {
	twin := (*namedSet)(catalog.Find(s.Twin))
	if twin == nil {
		return false
	}
	head := make([]byte, headBytes)
	err := readContent(path, func(r io.Reader) error {
		_, err := io.ReadFull(r, head)
		return err
	})
	return err == nil && crc32.ChecksumIEEE(head) == twin.Files[i].HeadCRC
}
