package format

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
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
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

// loadListedFolder takes the labels of a folder's images from a table in it. It returns false where there is
// none, or where the folder's own class folders are to be used.
func (s *Source) loadListedFolder(root *picture.Folder) (bool, error) {
	folderOf, hasClasses := s.classFolders(root)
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
	case train == nil && hasClasses:
		return false, nil
	case train == nil:
		err = cmp.Or(err, unreadable)
		return err != nil, err
	}
	labelColumn, err := train.adopt("")
	if hasClasses && s.Options.Label == "" && (err != nil || !train.overrules(folderOf, labelColumn)) {
		s.Notes.Add("The classes are the folders' names. To take them from %s, give that table as the data.", input.Quote(train.Title))
		return false, nil
	} else if err != nil {
		return true, fmt.Errorf("%s: %w", train.Title, err)
	}
	s.Format, s.Frame = train.Format, train.Frame
	s.Notes.Add("The images and their labels are listed in %s.", input.Quote(train.Title))
	used := []*imageList{train}
	if test := train.findTest(lists, labelColumn); test != nil && (s.Options.Test == "" || !s.Training) {
		if _, err := test.adopt(labelColumn); err != nil {
			return true, fmt.Errorf("%s: %w", test.Title, err)
		}
		s.Test, used = s.part(s.Path), append(used, test)
		s.Test.Title, s.Test.Frame = "the table "+input.Quote(test.Title), test.Frame
	}
	s.takeOver(used, root)
	return true, nil
}

// takeOver moves the tables' notes to s, and counts the images that they pass over.
func (s *Source) takeOver(lists []*imageList, root *picture.Folder) {
	listed := make(map[string]bool)
	for _, l := range lists {
		for _, note := range *l.Notes {
			s.Notes.Add("%s: %s", l.Title, note)
		}
		for _, p := range l.names.Pictures {
			listed[p.Path] = true
		}
	}
	images, _ := root.All()
	if others := slices.DeleteFunc(images, func(path string) bool { return listed[path] }); len(others) > 0 {
		s.Notes.Add("Skipped %s with no row there, such as %s.", input.Count(len(others), "image"), input.Quote(relative(s.Path, others[0])))
	}
}

// classFolders returns the class that its folder gives each image, and whether that makes a data set.
func (s *Source) classFolders(root *picture.Folder) (folderOf func(path string) string, ok bool) {
	root = s.unwrap(root)
	if train := findPart(root, trainFolder); train != nil {
		root = s.unwrap(train)
	}
	filled := root.Filled()
	isSplit := slices.ContainsFunc(filled, func(f *picture.Folder) bool { return trainFolder.MatchString(f.Name()) }) &&
		slices.ContainsFunc(filled, func(f *picture.Folder) bool { return partOf(f.Name()) > trainPart })
	// A model may be scored on a folder of one class.
	isClass := len(filled) == 1 && s.Schema != nil && slices.Contains(s.Schema.Classes, label.Canonical(filled[0].Name()))
	return func(path string) string {
		folder, _, _ := strings.Cut(relative(root.Path, path), string(filepath.Separator))
		return folder
	}, len(filled) > 1 && !isSplit || isClass
}

// overrules says that a table is surely one of labels, covers the folders, and groups the images otherwise than they do.
func (l *imageList) overrules(folderOf func(string) string, labelColumn string) bool {
	if !labelsFile.MatchString(filepath.Base(l.Title)) && !role.LabelName.MatchString(labelColumn) {
		return false
	}
	pairs, folders := make(map[string]bool), make(map[string]bool)
	for row, id := range l.Frame.Labels.IDs {
		if folder := folderOf(l.names.Pictures[row].Path); id >= 0 && l.names.Pictures[row].Fault == nil && folder != ".." {
			pairs[fmt.Sprint(id, "/", folder)], folders[folder] = true, true
		}
	}
	return len(folders) > 1 && len(pairs) > min(len(folders), len(l.Frame.Labels.Names))
}

// findLists also returns the fault of a table that could not be read.
func (s *Source) findLists(root *picture.Folder) (lists []*imageList, unreadable error) {
	images, strays := root.All()
	finder := sync.OnceValue(func() *picture.Finder { return picture.NewFinder(s.Path, images) })
	tables := slices.DeleteFunc(slices.Clone(strays), func(path string) bool {
		return !tableEnding.MatchString(path) || notLabels.MatchString(filepath.Base(path)) || !s.files.IsFile(path)
	})
	// The images' own files of boxes or captions lie deeper than a table of them all, or have their names.
	depth := func(path string) int { return strings.Count(path, string(filepath.Separator)) }
	tables = slices.DeleteFunc(tables, func(path string) bool {
		return len(tables) > mostTables && len(finder().Find(tableEnding.ReplaceAllString(filepath.Base(path), ""))) > 0
	})
	slices.SortStableFunc(tables, func(a, b string) int { return depth(a) - depth(b) })
	for _, path := range tables[:min(len(tables), mostTables)] {
		title, part := relative(s.Path, path), s.part(path)
		part.Notes, part.Title, part.isCandidate = new(input.Notes), title, true
		var l *imageList
		err := part.loadFile()
		// An array or a LIBSVM file has labels of its own, and lists nothing.
		isTable := err == nil && part.Frame != nil && part.Frame.Labels == nil
		if isTable {
			files := &imageFiles{Files: s.files, dir: filepath.Dir(path), root: s.Path, confined: true, part: partOf(title), finder: finder}
			l = part.findList(files, func(*frame.Column) bool { return true })
		}
		switch {
		case l != nil:
			lists = append(lists, l)
		case unreadable != nil:
		case err != nil && (len(tables) == 1 || labelsFile.MatchString(title)):
			unreadable = fmt.Errorf("the images are not in class folders, and %s can't be read as a table of their labels: %w", title, err)
		case isTable:
			unreadable = fmt.Errorf("the images are not in class folders, and no column of %s has their names", title)
		}
	}
	return lists, unreadable
}

// pickList returns the one list of the first of these parts that has any, or nil. It is an error that several fit.
func pickList(lists []*imageList, parts ...int) (*imageList, error) {
	for _, part := range parts {
		found := slices.DeleteFunc(slices.Clone(lists), func(l *imageList) bool { return l.files.part != part || len(l.Frame.Columns) < 2 })
		if named := slices.DeleteFunc(slices.Clone(found), func(l *imageList) bool { return !labelsFile.MatchString(filepath.Base(l.Title)) }); len(named) > 0 {
			found = named
		}
		if len(found) == 1 {
			return found[0], nil
		} else if len(found) > 1 {
			return nil, fmt.Errorf("several tables name the images, such as %s and %s; give one of them as the data", input.Quote(found[0].Title), input.Quote(found[1].Title))
		}
	}
	return nil, nil
}

// findTest returns the test or validation table that has labels as l does, or nil.
func (l *imageList) findTest(lists []*imageList, labelColumn string) *imageList {
	labelled := slices.DeleteFunc(slices.Clone(lists), func(other *imageList) bool {
		if labelColumn == "" {
			return other == l || len(other.Frame.Columns) != len(l.Frame.Columns)
		}
		column, err := other.Frame.Find(labelColumn)
		return other == l || err != nil || column.IsEmpty()
	})
	test, _ := pickList(labelled, testPart, validationPart)
	return test
}
