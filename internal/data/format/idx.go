package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/idx"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
)

var (
	imagesToLabels = strings.NewReplacer("images", "labels", "idx3", "idx1", "idx4", "idx1", "idx2", "idx1")
	trainImagesIDX = regexp.MustCompile(`train.images.idx\d`)
)

// loadIDX reads a file of images. Its labels and any test set are files beside it, named as MNIST's are.
func (s *Source) loadIDX(r io.Reader) error {
	dims, values, err := idx.Read(r)
	if err != nil {
		return err
	}
	if len(dims) == 1 {
		return errors.New("this is an IDX file of labels; give the file of images that goes with it")
	}
	s.Format, s.labelsApart = "IDX", true
	var labels *npz.Array
	if s.Labelled {
		if labels, err = s.readIDXLabels(); err != nil {
			return err
		}
	}
	if err := s.adoptArrays(npz.FromBytes(dims, values), labels); err != nil {
		return err
	}
	if !s.TestOnly() && s.Options.Test == "" && s.Title == "" {
		return s.loadIDXTest()
	}
	return nil
}

func (s *Source) readIDXLabels() (*npz.Array, error) {
	name := imagesToLabels.Replace(filepath.Base(s.Path))
	path := cmp.Or(s.Options.Label, s.sibling(name))
	if path == "" {
		return nil, errors.New("the images' labels are not beside them, in a file with \"labels\" and \"idx1\" " +
			"in place of \"images\" and \"idx3\" in its name; --label gives its path")
	}
	file, err := s.files.Content(path)
	if err != nil {
		return nil, fmt.Errorf("labels %s: %w", path, err)
	}
	defer file.Close()
	dims, values, err := idx.Read(file)
	if err != nil {
		return nil, fmt.Errorf("labels %s: %w", path, err)
	}
	return npz.FromBytes(dims, values), nil
}

func (s *Source) loadIDXTest() error {
	path := s.testSibling()
	if path == "" {
		return nil
	}
	s.Test = s.part(path)
	s.Test.Title, s.Test.Options.Label = filepath.Base(path), ""
	return s.Test.Load()
}

func (s *Source) testSibling() string {
	name := filepath.Base(s.Path)
	return cmp.Or(s.sibling(strings.Replace(name, "train", "t10k", 1)), s.sibling(strings.Replace(name, "train", "test", 1)))
}

// sibling returns the path of another file in the same folder, gzipped or not, or "".
func (s *Source) sibling(name string) string {
	if name == filepath.Base(s.Path) {
		return ""
	}
	for _, spelling := range []string{name, strings.TrimSuffix(name, ".gz"), name + ".gz"} {
		path := filepath.Join(filepath.Dir(s.Path), spelling)
		if info, err := s.files.Stat(path); err == nil && !info.IsDir() {
			return path
		}
	}
	return ""
}

// loadIDXFolder reads a folder such as MNIST's, given the files in it. It returns false where that is not one.
func (s *Source) loadIDXFolder(files []string) (bool, error) {
	var found []string
	for _, path := range files {
		if trainImagesIDX.MatchString(filepath.Base(path)) && (len(found) == 0 || path != found[len(found)-1]+".gz") {
			found = append(found, path)
		}
	}
	if len(found) != 1 {
		return false, nil
	}
	s.Path = found[0]
	if test := s.testSibling(); s.TestOnly() && test != "" {
		s.Path, s.IsTestPart = test, true
		s.Notes.Add("Only the test part is read, which is %s.", filepath.Base(test))
	}
	return true, s.loadFile()
}
