package format

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

func splitFolder(words string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)^(.*[_ -])?(` + words + `)([_ -]?(set|data|daten|images|集|\d{1,4}))?$`)
}

var (
	trainFolder = splitFolder("train|training|trainings|entrenamiento|treino|treinamento|entra[iî]nement|apprentissage|addestramento|обучение|训练|訓練|学習|학습|훈련")
	testFolders = []*regexp.Regexp{
		splitFolder("test|testing|tests|pruebas?|teste|тест|测试|測試|テスト|테스트"),
		splitFolder("val|valid|validation|dev|eval|validaci[oó]n|valida[cç][aã]o|validierung|validazione|валидация|验证|驗證|検証|검증"),
	}
	unlabelledFolder = regexp.MustCompile(`(?i)^(unsup|unlabell?ed)$`)
)

// classTree is a folder whose files are one sample each: images, or else texts, which then stand in their place.
type classTree struct {
	*Source
	adopt func(s *Source, paths []string, labels *label.Column) error
	noun  string
}

func (s *Source) loadFolder() error {
	root, err := picture.List(s.files, s.Path)
	if err != nil {
		return err
	}
	images, strays := root.All()
	switch {
	case s.holdsTexts(len(images), strays):
		takeTexts(root)
		return classTree{s, (*Source).adoptTexts, "text"}.load(root)
	case len(images) == 0:
		if isIDX, err := s.loadIDXFolder(root.Strays); isIDX {
			return err
		}
		if isNPY, err := s.loadNPYFolder(root.Strays); isNPY {
			return err
		}
		return s.loadParts(strays)
	}
	isListed := false
	if s.Labelled {
		isListed, err = s.loadListedFolder(root)
	}
	if !isListed {
		err = classTree{s, (*Source).adoptFiles, "image"}.load(root)
	}
	if err != nil && s.Labelled && isAnnotated(images, strays) {
		return fmt.Errorf("this looks like a set for detection or segmentation, and a classifier needs one class for each image: %w", err)
	}
	return err
}

func (t classTree) load(root *picture.Folder) error {
	samples, strays := root.All()
	if len(strays) > 0 {
		t.Notes.Add("Skipped %s with no %s in it, such as %s.", input.Count(len(strays), "file"), t.noun, input.Quote(relative(t.Path, strays[0])))
	}
	if !t.Labelled {
		return t.adopt(t.Source, samples, label.Unknown(len(samples)))
	}
	root = t.unwrap(root)
	train := findPart(root, trainFolder)
	if train == nil {
		return t.loadClasses(t.Source, root)
	}
	test := cmp.Or(findPart(root, testFolders[0]), findPart(root, testFolders[1]))
	if test != nil {
		t.Test = t.part(t.Path)
		t.Test.Title = "the folder " + input.Quote(test.Name())
		if err := t.loadClasses(t.Test, t.unwrap(test)); err != nil || t.TestOnly() {
			return err
		}
	}
	t.Notes.Add("The training data is the folder %s.", input.Quote(train.Name()))
	if unused := slices.DeleteFunc(root.Filled(), func(f *picture.Folder) bool { return f == train || f == test }); len(unused) > 0 {
		t.Notes.Add("The %ss in %s are not used; `trish-gpu eval` or `predict` can score them.", t.noun, input.List(namesOf(unused)))
	}
	return t.loadClasses(t.Source, t.unwrap(train))
}

func namesOf(folders []*picture.Folder) (names []string) {
	for _, folder := range folders {
		names = append(names, folder.Name())
	}
	return names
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

// loadClasses labels each sample by the folder right below root, or by that of the level which --label gives.
func (t classTree) loadClasses(into *Source, root *picture.Folder) error {
	level, err := strconv.Atoi(t.Options.Label)
	// Test data shares --label with training data, which may have been a table.
	if t.TestOnly() && slices.ContainsFunc(namesOf(root.Folders), func(name string) bool { return slices.Contains(t.Schema.Classes, name) }) {
		level = 1
	} else if err != nil || level < 1 {
		if err := cmp.Or(t.refuseLabel(), t.checkClasses(root)); err != nil {
			return err
		}
		level = 1
	}
	var paths, skipped []string
	labels := new(label.Column)
	all, _ := root.All()
	for _, path := range all {
		if parts := strings.Split(relative(root.Path, path), string(filepath.Separator)); len(parts) > level && !unlabelledFolder.MatchString(parts[level-1]) {
			paths = append(paths, path)
			labels.Add([]byte(parts[level-1]))
		} else {
			skipped = append(skipped, path)
		}
	}
	if len(paths) == 0 {
		return fmt.Errorf("the %ss have no labels: give a folder for each class, or a table of file names and labels beside them", t.noun)
	} else if len(skipped) > 0 {
		t.Notes.Add("Skipped %s outside the class folders, such as %s.", input.Count(len(skipped), t.noun), input.Quote(relative(t.Path, skipped[0])))
	}
	if empty := slices.DeleteFunc(slices.Clone(root.Folders), (*picture.Folder).HasImages); len(empty) > 0 {
		t.Notes.Add("A folder with no %s is no class: %s.", t.noun, input.List(namesOf(empty)))
	}
	return t.adopt(into, paths, labels)
}

func (t classTree) refuseLabel() error {
	if t.Options.Label == "" || t.Schema != nil {
		return nil
	}
	return errors.New("the classes are folders, so --label doesn't apply unless it is their level, such as 1 or 2")
}

// checkClasses refuses folders that divide the samples otherwise than by class.
func (t classTree) checkClasses(root *picture.Folder) error {
	classes := root.Filled()
	names := namesOf(classes)
	has := func(pattern *regexp.Regexp) bool { return slices.ContainsFunc(names, pattern.MatchString) }
	var deeper []string
	isRepeated := len(classes) > 1
	for _, class := range classes {
		below := slices.DeleteFunc(namesOf(class.Filled()), func(name string) bool {
			return maskFolder.MatchString(name) || photoFolder.MatchString(name) || partOf(name) != unmarkedPart
		})
		if deeper == nil && len(below) > 1 {
			deeper = append([]string{class.Name()}, below...)
		}
		isRepeated = isRepeated && len(class.Images) == 0 && len(below) > 1 && slices.Equal(below, deeper[1:])
	}
	switch {
	case has(trainFolder) && (has(testFolders[0]) || has(testFolders[1])), has(photoFolder) && has(maskFolder):
		return fmt.Errorf("%s are no classes, so the %ss have no labels: give a folder for each class, or a table of file names and labels", input.List(names), t.noun)
	case isRepeated && !t.TestOnly():
		return fmt.Errorf("%s each hold the folders %s; --label 1 takes the first for the classes, and --label 2 the second. "+
			"If the first are splits, give one as the data and one as --test", input.List(names), input.List(deeper[1:]))
	case deeper != nil:
		t.Notes.Add("The deeper folders are merged, such as %s into the class %s; --label 2 takes them for the classes.", input.List(deeper[1:]), input.Quote(deeper[0]))
	}
	return nil
}

func relative(root, path string) string {
	if short, err := filepath.Rel(root, path); err == nil {
		return short
	}
	return path
}
