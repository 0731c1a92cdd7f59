package picture

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// Folder is what a folder holds, in natural order and without hidden files.
type Folder struct {
	Path string
	// Images and Strays are the paths of the files that are images, by their content or their name, and of the rest.
	Images, Strays []string
	Folders        []*Folder
}

// List walks a folder. It follows links, except those back to a folder above.
func List(files input.Files, path string) (*Folder, error) { return list(files, path, nil) }

func list(files input.Files, path string, above []fs.FileInfo) (*Folder, error) {
	self, err := files.Stat(path)
	if err != nil {
		return nil, err
	}
	folder := &Folder{Path: path}
	if slices.ContainsFunc(above, func(info fs.FileInfo) bool { return os.SameFile(info, self) }) {
		return folder, nil
	}
	entries, err := fs.ReadDir(files, path)
	if err != nil || len(above) > 0 && isOurs(entries) {
		return folder, err
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return label.Compare(a.Name(), b.Name()) })
	for _, entry := range entries {
		if isClutter(entry.Name()) {
			continue
		}
		if err := folder.add(files, filepath.Join(path, entry.Name()), append(above, self)); err != nil {
			return nil, err
		}
	}
	return folder, nil
}

// isOurs recognises the folder of a run or a study, whose plots are no samples.
func isOurs(entries []fs.DirEntry) bool {
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Name() == "run.json" || entry.Name() == "study.json" })
}

// isClutter recognises what systems and tools leave in a folder.
func isClutter(name string) bool {
	return strings.HasPrefix(name, ".") ||
		slices.Contains([]string{"__macosx", "__pycache__", "@eadir", "thumbs.db", "desktop.ini"}, strings.ToLower(name))
}

func (f *Folder) add(files input.Files, path string, above []fs.FileInfo) error {
	info, err := files.Stat(path)
	if err == nil && info.IsDir() {
		below, err := list(files, path, above)
		f.Folders = append(f.Folders, below)
		return err
	}
	var head []byte
	if err == nil && info.Mode().IsRegular() && !HasExtension(path) {
		head, err = readHead(files, path)
	}
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist): // a dangling link is a bad image, or a stray
		return err
	case Is(head) || HasExtension(path) && (err != nil || info.Mode().IsRegular()):
		f.Images = append(f.Images, path)
	default:
		f.Strays = append(f.Strays, path)
	}
	return nil
}

func readHead(files input.Files, path string) ([]byte, error) {
	file, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, HeadSize))
}

// Name returns the last element of the folder's path.
func (f *Folder) Name() string { return filepath.Base(f.Path) }

// All returns the images and the strays of the folder and of every folder below it.
func (f *Folder) All() (images, strays []string) {
	images, strays = slices.Clone(f.Images), slices.Clone(f.Strays)
	for _, below := range f.Folders {
		moreImages, moreStrays := below.All()
		images, strays = append(images, moreImages...), append(strays, moreStrays...)
	}
	return images, strays
}

// HasImages says whether there is an image in the folder or below it.
func (f *Folder) HasImages() bool { return len(f.Images) > 0 || len(f.Filled()) > 0 }

// Filled returns the folders right below this one that have images.
func (f *Folder) Filled() []*Folder {
	return slices.DeleteFunc(slices.Clone(f.Folders), func(below *Folder) bool { return !below.HasImages() })
}

// Open reads an image file and its header.
func Open(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > MaxBytes {
		return nil, fmt.Errorf("the image file is larger than the limit of %d GiB", MaxBytes>>30)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, input.Cause(err)
	}
	return Inspect(content)
}
