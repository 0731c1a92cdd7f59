package format

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// The parts of a data set, by the words in a path.
const (
	unmarkedPart = iota
	trainPart
	testPart
	validationPart
)

var partWords = []*regexp.Regexp{
	trainPart:      regexp.MustCompile(`(^|[^a-z])(?i:train)|Train`),
	testPart:       regexp.MustCompile(`(^|[^a-z])(?i:test)|Test`),
	validationPart: regexp.MustCompile(`(^|[^a-z])(?i:val|valid|validation|dev|eval)([^a-z]|$)|Val(id|[^a-z])`),
}

// partOf goes by the last element of the path that names a part.
func partOf(path string) int {
	for _, element := range slices.Backward(strings.Split(filepath.ToSlash(path), "/")) {
		for _, part := range []int{trainPart, validationPart, testPart} {
			if partWords[part].MatchString(element) {
				return part
			}
		}
	}
	return unmarkedPart
}

// imageFiles finds the files that one table names.
type imageFiles struct {
	input.Files
	// dir is the table's folder, which names start from, and root is where they are searched for.
	dir, root string
	// confined says that root was given as the data, so that no name may leave it.
	confined bool
	// part is the table's own.
	part   int
	finder func() *picture.Finder
}

// direct returns the file that a name is the path of, or "".
func (f *imageFiles) direct(name string) string {
	for _, dir := range []string{f.dir, f.root} {
		path := filepath.FromSlash(name)
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		if f.IsFile(path) {
			return path
		}
	}
	return ""
}

// served is the start of an address in Label Studio.
var served = regexp.MustCompile(`^(https?://[^/]+)?/data/(upload/\d+/|local-files/\?d=)`)

// slashed returns the path that a cell stands for.
func slashed(cell []byte) string {
	if start := served.Find(cell); start != nil {
		if name, err := url.PathUnescape(string(cell[len(start):])); err == nil {
			cell = []byte(name)
		}
	}
	return strings.ReplaceAll(string(cell), `\`, "/")
}

// has says whether a name could stand for an image.
func (f *imageFiles) has(name string) bool {
	if path := f.direct(name); path != "" {
		return picture.HasExtension(path) || picture.IsFile(f.Files, path)
	}
	return name != "" && len(f.finder().Find(name)) > 0
}

func (f *imageFiles) isOutside(path string) bool {
	root, rootErr := filepath.Abs(f.root)
	path, err := filepath.Abs(path)
	return rootErr != nil || err != nil || !filepath.IsLocal(relative(root, path))
}

var errNoFile = errors.New("there is no such image file")

// locate returns a picture for each name. Where the same names are in several folders, as in train and
// test, all come from one, so that a missing file is not made up for by another of its name.
func (f *imageFiles) locate(names []string) []frame.Picture {
	pictures := make([]frame.Picture, len(names))
	matches, counts := make([][]picture.Match, len(names)), make(map[string]int)
	repeats := false
	for row, name := range names {
		if pictures[row].Path = f.direct(name); pictures[row].Path != "" {
			counts[f.home()]++
		} else if name != "" {
			matches[row] = f.finder().Find(name)
		}
		for _, match := range matches[row] {
			counts[match.Home]++
			repeats = repeats || match.Home != matches[row][0].Home
		}
	}
	home, hasHome := f.chooseHome(counts, len(names))
	for row, found := range matches {
		if hasHome {
			found = slices.DeleteFunc(found, func(m picture.Match) bool {
				return m.Home != home && (repeats || home == f.home() || partOf(m.Home) != partOf(home))
			})
		}
		switch {
		case pictures[row].Path != "" && f.confined && f.isOutside(pictures[row].Path):
			pictures[row].Fault = input.Advised{Cause: "the path leaves the folder", Advice: "give the table itself as the data to follow it"}
		case pictures[row].Path != "":
		case len(found) == 0:
			pictures[row].Fault = errNoFile
		case len(found) > 1:
			pictures[row].Fault = fmt.Errorf("it could be %s or %s", input.Quote(relative(f.root, found[0].Path)), input.Quote(relative(f.root, found[1].Path)))
		default:
			pictures[row].Path = found[0].Path
		}
	}
	return pictures
}

// home returns the table's own folder as a match's Home.
func (f *imageFiles) home() string {
	if short := filepath.ToSlash(relative(f.root, f.dir)); short != "." {
		return short
	}
	return ""
}

// chooseHome picks, of the folders that have most of the names, the one of the table's part, or else the fullest.
func (f *imageFiles) chooseHome(counts map[string]int, names int) (string, bool) {
	homes := slices.DeleteFunc(slices.Sorted(maps.Keys(counts)), func(home string) bool { return 2*counts[home] <= names })
	score := func(home string) int {
		if home == f.home() || partOf(home) == cmp.Or(f.part, trainPart) {
			return 4*names + counts[home]
		}
		return counts[home]
	}
	slices.SortStableFunc(homes, func(a, b string) int { return score(b) - score(a) })
	if len(homes) == 0 || len(homes) > 1 && score(homes[0]) == score(homes[1]) {
		return "", false
	}
	return homes[0], true
}
