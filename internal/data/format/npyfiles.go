package format

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
)

var (
	npyEnding   = regexp.MustCompile(`(?i)\.npy(\.(gz|bz2|xz|zst))?$`)
	sampleWords = regexp.MustCompile(`images?|imgs?|features?|inputs?|samples|data|x`)
	trainWord   = regexp.MustCompile(`train(ing)?`)
)

// npyFolder finds arrays by their names, in lower case and without an ending.
type npyFolder map[string]string

func npyName(path string) string {
	return strings.ToLower(npyEnding.ReplaceAllString(filepath.Base(path), ""))
}

func arraysBeside(path string) npyFolder {
	folder, dir := make(npyFolder), filepath.Dir(path)
	entries, _ := os.ReadDir(dir) // a pipe has nothing beside it
	for _, entry := range entries {
		if name := npyName(entry.Name()); npyEnding.MatchString(entry.Name()) && folder[name] == "" {
			folder[name] = filepath.Join(dir, entry.Name())
		}
	}
	return folder
}

// labelsOf returns the files that are named as the labels of path: y_train for X_train, or train_labels for train.
func (f npyFolder) labelsOf(path string) (found []string) {
	name := npyName(path)
	for _, word := range []string{"y", "labels", "label", "targets", "target", "classes"} {
		names := []string{name + "_" + word, name + "-" + word}
		for _, at := range sampleWords.FindAllStringIndex(name, -1) {
			names = append(names, name[:at[0]]+word+name[at[1]:])
		}
		if len(f) == 2 && name != word {
			names = append(names, word)
		}
		for _, name := range names {
			if f[name] != "" && !slices.Contains(found, f[name]) {
				found = append(found, f[name])
			}
		}
	}
	return found
}

// inPart returns the file that is named as a training file is, but for another part, or "".
func (f npyFolder) inPart(path, part string) string {
	if name := npyName(path); trainWord.MatchString(name) {
		return f[trainWord.ReplaceAllString(name, part)]
	}
	return ""
}

var testWords = []string{"test", "testing", "val", "valid", "validation", "dev"}

// labelPath returns the path of --label, which may be given from the samples' folder.
func (s *Source) labelPath() string {
	path := s.Options.Label
	if _, err := os.Stat(path); err != nil && path != "" {
		for _, name := range []string{path, filepath.Base(path)} {
			if beside := filepath.Join(filepath.Dir(s.Path), name); isFile(beside) {
				return beside
			}
		}
	}
	return path
}

func isFile(path string) bool {
	return input.Files{}.IsFile(path)
}

// TestLabel returns --label for the test data. Where it is the path of the training labels, it is not the test data's.
func (s *Source) TestLabel() string {
	if !s.labelsApart || s.Options.Test == s.Path {
		return s.Options.Label
	}
	return s.labelsInPart(s.Options.Test)
}

// labelsInPart returns the file that is to other samples what --label is to the source's, or "".
func (s *Source) labelsInPart(samples string) string {
	for _, part := range testWords {
		if s.Options.Label != "" && trainWord.ReplaceAllString(npyName(s.Path), part) == npyName(samples) {
			return arraysBeside(s.labelPath()).inPart(s.labelPath(), part)
		}
	}
	return ""
}

// ownLabels passes over labels that are named for other samples, as a run's options are when its test file is scored.
func ownLabels(samples, labels string) string {
	folder, name := arraysBeside(labels), npyName(samples)
	if trainWord.MatchString(npyName(labels)) && !trainWord.MatchString(name) {
		for _, part := range testWords {
			if own := folder.inPart(labels, part); own != "" && strings.Contains(name, part) {
				return own
			}
		}
		return ""
	}
	for other, path := range folder {
		if other != name && slices.Contains(folder.labelsOf(path), folder[npyName(labels)]) && len(arraysBeside(samples).labelsOf(samples)) == 1 {
			return ""
		}
	}
	return labels
}

func (s *Source) readNPYLabels() (*npz.Array, error) {
	path := s.labelPath()
	if s.TestOnly() && path != "" {
		path = ownLabels(s.Path, path)
	}
	if path == "" {
		switch found := arraysBeside(s.Path).labelsOf(s.Path); {
		case len(found) == 1:
			path = found[0]
			s.Notes.Add("The labels are taken from %s.", input.Quote(filepath.Base(path)))
		case len(found) > 1:
			return nil, fmt.Errorf("the labels could be in any of %s; --label gives their path", input.List(found))
		case s.Schema != nil && !s.Training:
			return nil, errors.New("this is one array, with no labels beside it, as y_test.npy would be for X_test.npy; " +
				"name them so, or for an evaluation give their path as --label")
		default:
			return nil, errors.New("this is one array, with no labels beside it, as y.npy would be for X.npy; --label gives their path")
		}
	}
	file, err := input.Open(path)
	if err != nil {
		return nil, fmt.Errorf("labels %s: %w", path, err)
	}
	defer file.Close()
	labels, err := readNPY(file)
	if err != nil {
		return nil, fmt.Errorf("labels %s: %w", path, err)
	}
	return labels, nil
}

// npyTest returns the samples and any given labels of the test part beside the source, or "".
func (s *Source) npyTest() (samples, labels string) {
	folder := arraysBeside(s.Path)
	for _, part := range testWords {
		if samples = folder.inPart(s.Path, part); samples == "" {
			continue
		}
		if labels = s.labelsInPart(samples); labels != "" || len(folder.labelsOf(samples)) == 1 {
			return samples, labels
		}
	}
	return "", ""
}

// loadNPYFolder reads a folder of arrays, given the files in it. It returns false where that is not one.
func (s *Source) loadNPYFolder(files []string) (bool, error) {
	folder := arraysBeside(filepath.Join(s.Path, "any"))
	found := slices.DeleteFunc(slices.Clone(files), func(path string) bool {
		return folder[npyName(path)] != path || len(folder.labelsOf(path)) == 0
	})
	if len(found) > 1 {
		found = slices.DeleteFunc(found, func(path string) bool { return !trainWord.MatchString(npyName(path)) })
	}
	if len(found) != 1 {
		return false, nil
	}
	s.Path = found[0]
	if test, labels := s.npyTest(); s.TestOnly() && test != "" && s.Options.HoldOut == 0 {
		s.Path, s.Options.Label, s.IsTestPart = test, labels, true
		s.Notes.Add("Only the test part is read, which is %s.", filepath.Base(test))
	}
	return true, s.loadFile()
}
