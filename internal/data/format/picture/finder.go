package picture

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// IsFile says whether path is a file that starts as an image does.
func IsFile(files input.Files, path string) bool {
	if !files.IsFile(path) {
		return false
	}
	head, _ := readHead(files, path)
	return Is(head)
}

// Walk lists the files below root that are named as images are, without opening any. Since root may be any
// folder at all, it gives up once it has seen many other things.
func Walk(root string) (images []string) {
	const maxDepth, maxOthers = 5, 50_000
	others, level := 0, []string{root}
	for depth := 0; depth < maxDepth && len(level) > 0; depth++ {
		var below []string
		for _, folder := range level {
			if others > maxOthers+2*len(images) {
				return images
			}
			entries, _ := os.ReadDir(folder) // what can't be listed is reported as missing
			for _, entry := range entries {
				switch name := filepath.Join(folder, entry.Name()); {
				case isClutter(entry.Name()):
				case !entry.IsDir() && HasExtension(name):
					images = append(images, name)
				case entry.IsDir() || entry.Type()&os.ModeSymlink != 0 && isFolder(name):
					below, others = append(below, name), others+1
				default:
					others++
				}
			}
		}
		level = below
	}
	return images
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Finder finds files by a name that may lack their extension or their first folders, or have other first folders.
type Finder struct {
	root string
	// byName holds paths below root, by their last element with and without its extension.
	byName map[string][]string
}

// Match is a file that a name may stand for.
type Match struct {
	Path string
	// Home is the folders that the name leaves out.
	Home string
}

func fold(name string) string { return strings.ToLower(norm.NFC.String(name)) }

// uploadPrefix is what Label Studio puts before the name of a file.
var uploadPrefix = regexp.MustCompile(`^[0-9a-f]{8}-`)

var wholeNumber = regexp.MustCompile(`^0*(\d+)(\.0)?$`)

// asNumber undoes what a table's reader does to a name such as 007, which becomes 7 or 7.0.
func asNumber(name string) string {
	if match := wholeNumber.FindStringSubmatch(name); match != nil {
		return "/" + match[1] // no file has such a name
	}
	return name
}

// NewFinder takes the paths of files below root.
func NewFinder(root string, paths []string) *Finder {
	f := &Finder{root: root, byName: make(map[string][]string, 2*len(paths))}
	for _, file := range paths {
		short, err := filepath.Rel(root, file)
		if err != nil {
			continue
		}
		name := fold(filepath.Base(short))
		stem := extension.ReplaceAllString(name, "")
		for _, key := range slices.Compact([]string{name, stem, asNumber(stem)}) {
			f.byName[key] = append(f.byName[key], filepath.ToSlash(short))
		}
	}
	return f
}

// Find takes a name with slashes. Case counts only where it tells two files apart.
func (f *Finder) Find(name string) []Match {
	wanted := strings.Split(fold(path.Clean(name)), "/")
	var matches, exact []Match
	files := f.byName[wanted[len(wanted)-1]]
	for _, other := range []string{asNumber(name), uploadPrefix.ReplaceAllString(wanted[len(wanted)-1], "")} {
		if len(files) == 0 {
			files = f.byName[other]
		}
	}
	for _, file := range files {
		parts, shared := strings.Split(file, "/"), 1
		for shared < min(len(parts), len(wanted)) && fold(parts[len(parts)-1-shared]) == wanted[len(wanted)-1-shared] {
			shared++
		}
		// cats/1.jpg is not dogs/1.jpg.
		if shared == 1 && len(parts) > 1 && len(wanted) > 1 {
			continue
		}
		match := Match{filepath.Join(f.root, filepath.FromSlash(file)), strings.Join(parts[:len(parts)-shared], "/")}
		if matches = append(matches, match); strings.HasPrefix(path.Base(file), path.Base(name)) {
			exact = append(exact, match)
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return matches
}
