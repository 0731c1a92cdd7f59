package format

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

var (
	trainFolder = regexp.MustCompile(`(?i)^(.*[_ -])?train(ing)?([_ -]?(set|data|images))?$`)
	testFolders = []*regexp.Regexp{
		regexp.MustCompile(`(?i)^(.*[_ -])?test(ing)?([_ -]?(set|data|images))?$`),
		regexp.MustCompile(`(?i)^(.*[_ -])?(val|valid|validation|dev|eval)([_ -]?(set|data|images))?$`),
	}
)

func (s *Source) loadFolder() error {
	root, err := picture.List(s.Path)
	if err != nil {
		return err
	}
	images, strays := root.All()
	if len(images) == 0 {
		if isIDX, err := s.loadIDXFolder(root.Strays); isIDX {
			return err
		}
		if isNPY, err := s.loadNPYFolder(root.Strays); isNPY {
			return err
		}
		if at := slices.IndexFunc(strays, tableEnding.MatchString); at >= 0 {
			return fmt.Errorf("the folder has no image; for a table, give one file's own path, such as %s", strconv.Quote(strays[at]))
		}
		return errors.New("the folder has no image in PNG, JPEG, GIF, BMP, TIFF, WebP, PGM or PPM; for a table or a LIBSVM file, give the file's own path")
	}
	if s.Labelled {
		if isListed, err := s.loadListedFolder(root); isListed {
			return err
		}
	}
	s.noteStrays(strays)
	if !s.Labelled {
		return s.adoptFiles(images, label.Unknown(len(images)))
	}
	root = s.unwrap(root)
	train := findPart(root, trainFolder)
	if train == nil {
		return s.adoptClasses(root)
	}
	for _, pattern := range testFolders {
		if test := findPart(root, pattern); test != nil && s.Test == nil {
			s.Test = s.part(s.Path)
			s.Test.Title = "the folder " + input.Quote(test.Name())
			if err := s.Test.adoptClasses(s.unwrap(test)); err != nil || s.TestOnly() {
				return err
			}
		}
	}
	s.Notes.Add("The training data is the folder %s.", input.Quote(train.Name()))
	return s.adoptClasses(s.unwrap(train))
}

// noteStrays names first the files that were meant to be images.
func (s *Source) noteStrays(strays []string) {
	var others []string
	for _, path := range strays {
		if picture.HasExtension(path) {
			s.Strays = append(s.Strays, relative(s.Path, path))
		} else {
			others = append(others, relative(s.Path, path))
		}
	}
	if len(strays) > 0 {
		s.Notes.Add("Skipped %s that can't be read as an image, such as %s.", input.Count(len(strays), "file"), input.List(slices.Concat(s.Strays, others)))
	}
}

// unwrap steps through the folders with one folder in them that unpacking an archive leaves.
func (s *Source) unwrap(folder *picture.Folder) *picture.Folder {
	for {
		below := folder.Filled()
		if len(below) != 1 || len(below[0].Images) > 0 {
			return folder
		}
		if s.Schema != nil {
			if _, match := label.NewIndex(s.Schema.Classes).Find(below[0].Name()); match == label.Exact {
				return folder
			}
		}
		folder = below[0]
	}
}

// findPart returns the folder with such a name, if it has class folders and so is no class itself.
func findPart(root *picture.Folder, name *regexp.Regexp) *picture.Folder {
	for _, folder := range root.Folders {
		if name.MatchString(folder.Name()) && len(folder.Filled()) > 0 && len(folder.Images) < len(folder.Filled()) {
			return folder
		}
	}
	return nil
}

func (s *Source) adoptClasses(root *picture.Folder) error {
	var paths, empty []string
	labels := new(label.Column)
	for _, class := range root.Folders {
		images, _ := class.All()
		for range images {
			labels.Add([]byte(class.Name()))
		}
		if paths = append(paths, images...); len(images) == 0 {
			empty = append(empty, class.Name())
		}
	}
	switch {
	case len(paths) == 0:
		return errors.New("the images have no labels: each must be in a folder that is named after its class, or in a table of file names and labels beside them")
	case len(labels.Names) == 2 && slices.ContainsFunc(labels.Names, trainFolder.MatchString) &&
		slices.ContainsFunc(labels.Names, testFolders[0].MatchString):
		return fmt.Errorf("the images in %s have no labels: each must be in a folder that is named after its class", input.List(labels.Names))
	case len(root.Images) > 0:
		s.Notes.Add("Skipped %s outside the class folders, such as %s.", input.Count(len(root.Images), "image"), input.Quote(relative(s.Path, root.Images[0])))
	}
	if len(empty) > 0 {
		s.Notes.Add("A folder with no image is no class: %s.", input.List(empty))
	}
	return s.adoptFiles(paths, labels)
}

func relative(root, path string) string {
	if short, err := filepath.Rel(root, path); err == nil {
		return short
	}
	return path
}
