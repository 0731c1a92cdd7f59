package named

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/format/idx"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

var readers = map[catalog.Format]func(*namedSet, []string) (*read.Set, error){
	catalog.IDX: readIDXSet, catalog.CIFAR: readCIFARSet, catalog.LIBSVM: readLIBSVMSet,
}

// ReadSample reads the set that is in the program, from a folder "sample" with MNIST's file names.
func ReadSample(set *catalog.Set, files fs.FS) (*read.Set, error) {
	var values [4][]byte
	for i, file := range (*namedSet)(catalog.Find("mnist")).Files {
		packed, err := files.Open("sample/" + file.Name)
		if err != nil {
			return nil, err
		}
		content, err := input.New(packed)
		if err != nil {
			return nil, err
		}
		if _, values[i], err = idx.Read(content); err != nil {
			return nil, err
		}
	}
	return (*namedSet)(set).images(values), nil
}

func readIDXSet(set *namedSet, paths []string) (*read.Set, error) {
	var values [4][]byte
	err := set.readEach(paths, func(i int, r io.Reader) error {
		file := set.Files[i]
		want := []int{file.Samples}
		if i%2 == 0 {
			want = append(want, set.Shape.Height, set.Shape.Width)
		}
		dims, content, err := idx.Read(r)
		if err != nil {
			return err
		}
		if !slices.Equal(dims, want) {
			return fmt.Errorf("the file has dimensions %v, and %s of %s has %v", dims, file.Name, set.Name, want)
		}
		values[i] = content
		return checkValues(file, content, nil)
	})
	if err != nil {
		return nil, err
	}
	return set.images(values), nil
}

func readCIFARSet(set *namedSet, paths []string) (*read.Set, error) {
	batch := set.Files[0].Samples
	labels := make([]byte, len(paths)*batch)
	pixels := make([]byte, len(labels)*cifarImageSize)
	err := set.readEach(paths, func(i int, r io.Reader) error {
		labels, pixels := labels[i*batch:][:batch], pixels[i*batch*cifarImageSize:][:batch*cifarImageSize]
		if err := readCIFAR(r, labels, pixels); err != nil {
			return err
		}
		return checkValues(set.Files[i], pixels, labels)
	})
	if err != nil {
		return nil, err
	}
	train := len(labels) - batch
	end := train * cifarImageSize
	return set.images([4][]byte{pixels[:end:end], labels[:train], pixels[end:], labels[train:]}), nil
}

func readLIBSVMSet(set *namedSet, paths []string) (*read.Set, error) {
	data, err := read.Open(paths[0], spec.Options{Test: paths[1], Group: spec.NoGroups}, read.Earlier{})
	if err != nil {
		return nil, set.badFile(err)
	}
	for i, split := range []*read.Split{data.Train, data.Test} {
		if err := checkRows(set.Files[i], len(split.Labels)); err != nil {
			return nil, set.badFile(fmt.Errorf("%s: %w", paths[i], err))
		}
	}
	data.Name = set.Name
	return data.Set, nil
}

// readEach reads all the set's files at once. Its error is that of the first bad file.
func (s *namedSet) readEach(paths []string, use func(i int, content io.Reader) error) error {
	errs := make([]error, len(paths))
	var readers sync.WaitGroup
	for i, path := range paths {
		readers.Go(func() {
			if err := readContent(path, func(r io.Reader) error { return use(i, r) }); err != nil {
				errs[i] = s.badFile(fmt.Errorf("%s: %w", path, err))
			}
		})
	}
	readers.Wait()
	return cmp.Or(errs...)
}

func (s *namedSet) badFile(err error) error {
	return fmt.Errorf("%w; remove the file to have %s downloaded again, or read data of your own with --train", err, s.Name)
}

// readContent hands use the file's bytes, decompressed if they are compressed.
func readContent(path string, use func(io.Reader) error) error {
	content, err := input.Open(path)
	if err != nil {
		return err
	}
	defer content.Close()
	return use(content)
}

func checkValues(f catalog.File, pixels, labels []byte) error {
	if crc32.Update(crc32.ChecksumIEEE(pixels), crc32.IEEETable, labels) != f.ValuesCRC {
		return fmt.Errorf("the content differs from that of the published %s", f.Name)
	}
	return nil
}

// images makes a set from training pixels, training labels, test pixels and test labels.
func (s *namedSet) images(values [4][]byte) *read.Set {
	const scale = float32(1) / 255
	split := func(pixels, labels []byte) *read.Split {
		part := &read.Split{Shape: s.Shape, Pixels: pixels, PixelScale: scale, Labels: make([]int32, len(labels))}
		for i, label := range labels {
			part.Labels[i] = int32(label)
		}
		return part
	}
	return &read.Set{
		Name:     s.Name,
		Format:   "images",
		Train:    split(values[0], values[1]),
		Test:     split(values[2], values[3]),
		Classes:  slices.Clone(s.Classes),
		Encoding: model.Encoding{Kind: model.ImageInput, PixelScale: scale},
	}
}
