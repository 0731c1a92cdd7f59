package read

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
)

// mostTables is how many of a folder's files are tried as tables. More than that are each one image's own.
const mostTables = 16

var (
	tableEnding = regexp.MustCompile(`(?i)\.(csv|tsv|tab|txt|xlsx|xlsm|parquet|pq|jsonl|ndjson|json|arff)(\.(gz|bz2|xz|zst))?$`)
	labelsFile  = regexp.MustCompile(`(?i)label|class|truth|annot|train|test|valid|val\b`)
	notLabels   = regexp.MustCompile(`(?i)submission|readme|licen[cs]e|^~\$`)
	// volume is a folder that holds a share of the images, whatever their classes.
	volume = regexp.MustCompile(`(?i)(^|[ _-])(part|images?|imgs?|batch|shard|chunk|fold)[ _-]?\d+$`)
)

// folderList is a table of image files within the folder that was given.
type folderList struct {
	*imageList
	// source has the table's own notes and format.
	source *source
}

// loadListedFolder takes the labels of a folder's images from a table in it. It returns false where there is
// none, or where the folder's own class folders are to be used.
func (s *source) loadListedFolder(root *picture.Folder) (bool, error) {
	folderOf, hasClasses := s.classFolders(root)
	if hasClasses && s.options.FirstRules {
		return false, nil
	}
	lists, unreadable := s.findLists(root)
	if len(lists) > 0 && !slices.ContainsFunc(s.unwrap(root).Filled(), func(f *picture.Folder) bool { return !volume.MatchString(f.Name()) }) {
		hasClasses = false
	}
	train, err := pickList(lists, trainPart, unmarkedPart)
	if train == nil && err == nil && !hasClasses && len(lists) > 0 {
		if train, err = pickList(lists, testPart, validationPart); train == nil && err == nil {
			train = lists[0] // it has no labels, as its error will say
		}
	}
	switch {
	case train == nil && (hasClasses || s.options.FirstRules):
		return false, nil
	case train == nil:
		err = cmp.Or(err, unreadable)
		return err != nil, err
	}
	labelColumn, err := train.adopt("")
	if hasClasses && s.options.Label == "" && (err != nil || !train.overrules(folderOf, labelColumn)) {
		s.notes.Add("The classes are the folders' names. To take them from %s, give that table as the data.", input.Quote(train.title))
		return false, nil
	} else if err != nil {
		return true, err
	}
	s.format, s.data = train.source.format, train.source.data
	s.notes.Add("The images and their labels are listed in %s.", input.Quote(train.title))
	used := []*folderList{train}
	if test := train.findTest(lists, labelColumn); test != nil && (s.options.Test == "" || !s.training) {
		if _, err := test.adopt(labelColumn); err != nil {
			return true, err
		}
		s.test, used = s.part(s.path), append(used, test)
		s.test.title, s.test.data = "the table "+input.Quote(test.title), test.source.data
	}
	s.takeOver(used, root)
	return true, nil
}

func (l *folderList) adopt(labelColumn string) (string, error) {
	labelColumn, err := l.source.adoptList(l.imageList, labelColumn)
	if err != nil {
		err = fmt.Errorf("%s: %w", l.title, err)
	}
	return labelColumn, err
}

// takeOver moves the tables' notes to s, and counts the images that they pass over.
func (s *source) takeOver(lists []*folderList, root *picture.Folder) {
	listed := make(map[string]bool)
	for _, l := range lists {
		for _, note := range *l.source.notes {
			s.notes.Add("%s: %s", l.title, note)
		}
		l.source.notes = s.notes
		for _, path := range l.source.data.(*imageData).paths {
			listed[path] = true
		}
	}
	images, _ := root.All()
	if others := slices.DeleteFunc(images, func(path string) bool { return listed[path] }); len(others) > 0 {
		s.notes.Add("Skipped %s with no row there, such as %s.", input.Count(len(others), "image"), input.Quote(relative(s.path, others[0])))
	}
}

// classFolders returns the class that its folder gives each image, and whether that makes a data set.
func (s *source) classFolders(root *picture.Folder) (folderOf func(path string) string, ok bool) {
	root = s.unwrap(root)
	if train := findPart(root, trainFolder); train != nil {
		root = s.unwrap(train)
	}
	filled := root.Filled()
	isSplit := slices.ContainsFunc(filled, func(f *picture.Folder) bool { return trainFolder.MatchString(f.Name()) }) &&
		slices.ContainsFunc(filled, func(f *picture.Folder) bool { return partOf(f.Name()) > trainPart })
	// A model may be scored on a folder of one class.
	isClass := len(filled) == 1 && s.schema != nil && slices.Contains(s.schema.Classes, label.Canonical(filled[0].Name()))
	return func(path string) string {
		folder, _, _ := strings.Cut(relative(root.Path, path), string(filepath.Separator))
		return folder
	}, len(filled) > 1 && !isSplit || isClass
}

// overrules says that a table is surely one of labels, covers the folders, and groups the images otherwise than they do.
func (l *folderList) overrules(folderOf func(string) string, labelColumn string) bool {
	if !labelsFile.MatchString(filepath.Base(l.title)) && !labelName.MatchString(labelColumn) {
		return false
	}
	d, pairs, folders := l.source.data.(*imageData), make(map[string]bool), make(map[string]bool)
	for row, id := range d.column.IDs {
		if folder := folderOf(d.paths[row]); id >= 0 && d.faults[row] == nil && folder != ".." {
			pairs[fmt.Sprint(id, "/", folder)], folders[folder] = true, true
		}
	}
	return len(folders) > 1 && len(pairs) > min(len(folders), len(d.column.Names))
}

// findLists also returns the fault of a table that could not be read.
func (s *source) findLists(root *picture.Folder) (lists []*folderList, unreadable error) {
	images, strays := root.All()
	finder := sync.OnceValue(func() *picture.Finder {
		return picture.NewFinder(s.path, append(images, slices.DeleteFunc(slices.Clone(strays), func(path string) bool { return !picture.HasExtension(path) })...))
	})
	tables := slices.DeleteFunc(slices.Clone(strays), func(path string) bool {
		return !tableEnding.MatchString(path) || notLabels.MatchString(filepath.Base(path)) || !isFile(path)
	})
	// The images' own files of boxes or captions lie deeper than a table of them all, or have their names.
	depth := func(path string) int { return strings.Count(path, string(filepath.Separator)) }
	tables = slices.DeleteFunc(tables, func(path string) bool {
		return len(tables) > mostTables && len(finder().Find(tableEnding.ReplaceAllString(filepath.Base(path), ""))) > 0
	})
	slices.SortStableFunc(tables, func(a, b string) int { return depth(a) - depth(b) })
	for _, path := range tables[:min(len(tables), mostTables)] {
		title, part := relative(s.path, path), s.part(path)
		var l *imageList
		part.notes, part.keep = new(input.Notes), func(parsed *table.Table) {
			l = newImageList(parsed, &imageFiles{dir: filepath.Dir(path), root: s.path, confined: true, part: partOf(title), finder: finder})
		}
		err := part.loadFile()
		switch {
		case err == nil && l != nil && l.findNames(func(*table.Column) bool { return true }):
			l.title, lists = title, append(lists, &folderList{l, part})
		case unreadable != nil:
		case err != nil && (len(tables) == 1 || labelsFile.MatchString(title)):
			unreadable = fmt.Errorf("the images are not in class folders, and %s can't be read as a table of their labels: %w", title, err)
		case l != nil:
			unreadable = fmt.Errorf("the images are not in class folders, and no column of %s has their names", title)
		}
	}
	return lists, unreadable
}

// pickList returns the one list of the first of these parts that has any, or nil. It is an error that several fit.
func pickList(lists []*folderList, parts ...int) (*folderList, error) {
	for _, part := range parts {
		found := slices.DeleteFunc(slices.Clone(lists), func(l *folderList) bool { return l.files.part != part || len(l.Columns) < 2 })
		if named := slices.DeleteFunc(slices.Clone(found), func(l *folderList) bool { return !labelsFile.MatchString(filepath.Base(l.title)) }); len(named) > 0 {
			found = named
		}
		if len(found) == 1 {
			return found[0], nil
		} else if len(found) > 1 {
			return nil, fmt.Errorf("several tables name the images, such as %s and %s; give one of them as the data", input.Quote(found[0].title), input.Quote(found[1].title))
		}
	}
	return nil, nil
}

// findTest returns the test or validation table that has labels as l does, or nil.
func (l *folderList) findTest(lists []*folderList, labelColumn string) *folderList {
	labelled := slices.DeleteFunc(slices.Clone(lists), func(other *folderList) bool {
		if labelColumn == "" {
			return other == l || len(other.Columns) != len(l.Columns)
		}
		column, err := other.Find(labelColumn)
		return other == l || err != nil || distinctCells(column, other.sample) == 0
	})
	test, _ := pickList(labelled, testPart, validationPart)
	return test
}
