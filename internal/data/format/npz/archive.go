package npz

import (
	"archive/zip"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// Archive is an .npz file. An array is read only when it is asked for.
type Archive struct {
	// Names lists the arrays.
	Names   []string
	members map[string]*zip.File
	size    int64
}

// Open lists the arrays of a zip file of this size.
func Open(reader *zip.Reader, size int64) (*Archive, error) {
	a := &Archive{members: make(map[string]*zip.File), size: size}
	for _, member := range reader.File {
		if name, ok := strings.CutSuffix(member.Name, ".npy"); ok {
			a.Names, a.members[name] = append(a.Names, name), member
		}
	}
	if a.members["format"] != nil && (a.members["indptr"] != nil || a.members["row"] != nil) {
		return nil, errors.New("this is a SciPy sparse matrix, which has no labels; sklearn.datasets.dump_svmlight_file writes both")
	}
	return a, nil
}

// Read returns one of Names.
func (a *Archive) Read(name string) (*Array, error) {
	array, err := a.read(a.members[name])
	if err != nil {
		return nil, fmt.Errorf("array %s: %w", input.Quote(name), err)
	}
	return array, nil
}

func (a *Archive) read(member *zip.File) (*Array, error) {
	length := int64(min(member.UncompressedSize64, 1<<62))
	if err := input.CheckExpansion(int64(min(member.CompressedSize64, uint64(a.size))), length); err != nil {
		return nil, err
	}
	content, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return ReadArray(content, length)
}

// Pair names the arrays of one split. Labels is empty where it has none.
type Pair struct{ Samples, Labels string }

var (
	trainPart  = regexp.MustCompile(`(?i)train(ing)?`)
	testParts  = []*regexp.Regexp{regexp.MustCompile(`(?i)test(ing)?`), regexp.MustCompile(`(?i)val(idation|id)?($|[^u])`)}
	partWords  = regexp.MustCompile(`(?i)train(ing)?|test(ing)?|val(idation|id)?|set|[_. -]`)
	sampleName = regexp.MustCompile(`(?i)^(xs?|data|images?|imgs?|features?|inputs?|samples|arr0)$`)
	labelName  = regexp.MustCompile(`(?i)^(ys?|labels?|targets?|class|arr1)$`)
)

// Pairs finds the training arrays by their names, and the test arrays if there are any.
// A label, if given, names the label array.
func (a *Archive) Pairs(label string) (train, test Pair, err error) {
	if label != "" && a.members[label] == nil {
		return train, test, fmt.Errorf("--label: no array is called %s; the archive has %s", input.Quote(label), input.List(a.Names))
	}
	names := matching(a.Names, trainPart)
	if len(names) > 0 {
		for _, part := range testParts {
			if found := pair(matching(a.Names, part), label); test.Samples == "" || test.Labels == "" && found.Labels != "" {
				test = found
			}
		}
	} else {
		names = a.Names
	}
	if train = pair(names, label); train.Samples == "" {
		return train, test, fmt.Errorf("can't tell the samples and the labels among the arrays %s; "+
			"call them x and y, or x_train, y_train, x_test and y_test", input.List(a.Names))
	}
	if test.Samples == "" {
		test = Pair{}
	}
	return train, test, nil
}

func matching(names []string, pattern *regexp.Regexp) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !pattern.MatchString(name) })
}

func pair(names []string, label string) Pair {
	stem := func(name string) string { return partWords.ReplaceAllString(name, "") }
	var samples, labels, others []string
	for _, name := range names {
		switch {
		case label != "" && stem(name) == stem(label), label == "" && labelName.MatchString(stem(name)):
			labels = append(labels, name)
		case sampleName.MatchString(stem(name)):
			samples = append(samples, name)
		default:
			others = append(others, name)
		}
	}
	// np.savez(f, a, b, c, d) leaves the order of its arrays open.
	if slices.Contains(others, "arr_2") {
		return Pair{}
	}
	if len(samples) == 0 {
		samples, others = others, nil
	}
	if len(labels) == 0 && label == "" {
		labels = others
	}
	var p Pair
	if len(samples) == 1 {
		p.Samples = samples[0]
	}
	if len(labels) == 1 {
		p.Labels = labels[0]
	}
	return p
}
