package rundata

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// TestData is labelled samples that are encoded for a model.
type TestData struct {
	*dataset.Split
	// Seen lists the samples that are copies of rows which the model has learnt from, where its run is known.
	Seen []int
	// names is nil where the samples are only numbered.
	names []string
	// origin is empty for a named set.
	origin read.Origin
	// heldOut says that these were held out of a file.
	heldOut bool
	// wholeOf is the file or folder, if these are all its samples.
	wholeOf string
}

// Name returns a sample's path or id, or else its number in its file, from 1.
func (d *TestData) Name(sample int) string {
	if d.names == nil {
		return strconv.Itoa(sample + 1)
	}
	return d.names[sample]
}

// Photo opens a sample's image file. It fails where the sample is none.
func (d *TestData) Photo(sample int) (*picture.File, error) {
	if d.origin.Pictures == nil {
		return nil, errors.ErrUnsupported
	}
	return d.origin.Pictures[d.origin.Rows[sample]].Open()
}

// Cells returns the cells of one of the model's columns, or nil, and each sample's row among them.
func (d *TestData) Cells(column int) (*frame.Column, []int) {
	if d.origin.Columns == nil {
		return nil, nil
	}
	return d.origin.Columns[column], d.origin.Rows
}

// Part returns the samples that an evaluation of at most n reads. They keep their names.
func (d *TestData) Part(source recipe.Source, n int) *TestData {
	if n >= d.Len() {
		return d
	}
	return d.subset(pick(source, d.Len(), n))
}

// Known leaves out the samples whose class the model lacks.
func (d *TestData) Known() *TestData { return d.subset(d.KnownRows()) }

func (d *TestData) subset(rows []int) *TestData {
	part := &TestData{Split: d.Subset(rows), names: make([]string, len(rows)), origin: d.origin}
	if d.origin.Rows != nil {
		part.origin.Rows = sample.Gather(d.origin.Rows, 1, rows)
	}
	for i, row := range rows {
		part.names[i] = d.Name(row)
	}
	return part
}

// TestSource returns the source from which LoadTest reads a run's test data again.
func TestSource(run recipe.Source) recipe.Source {
	if run.Read.Test == "" {
		return run
	}
	return withoutTrainingLabels(run)
}

// withoutTrainingLabels drops a label that is the path of the training labels, which no other samples have.
// It keeps a name such as y_train.npy, from which the reader finds y_test.npy.
func withoutTrainingLabels(s recipe.Source) recipe.Source {
	name := strings.ToLower(filepath.Base(s.Read.Label))
	isPath := isFile(s.Read.Label) || isFile(filepath.Join(filepath.Dir(s.Train), filepath.Base(s.Read.Label)))
	if leadsOn := strings.Contains(name, "train") && strings.Contains(name, ".npy"); isPath && !leadsOn {
		s.Read.Label = ""
	}
	return s
}

// LoadTest returns a source's test data, encoded for a model: a named set's, the test file,
// or else the part of the training file that a run holds out.
func LoadTest(ctx context.Context, source recipe.Source, file *model.File, listener Listener) (*TestData, error) {
	if source.Dataset != "" {
		split, err := namedTestSplit(ctx, source, file, listener)
		return &TestData{Split: split}, err
	}
	var notes []string
	source.Read = listener.options(ctx, source)
	data, err := Interruptible(ctx, func() (data *TestData, err error) {
		data, notes, err = readTest(source, spec.SchemaOf(file))
		return data, err
	})
	if err != nil {
		return nil, err
	}
	for _, note := range notes {
		listener.Notef("%s", note)
	}
	return data, nil
}

func readTest(source recipe.Source, schema spec.Schema) (*TestData, []string, error) {
	path := ShortPath(cmp.Or(source.Read.Test, source.Train))
	rows, err := read.ForModel(path, schema, source.Read, true)
	if err != nil {
		return nil, nil, err
	}
	data := new(TestData)
	if !rows.IsTestPart && source.Read.Test == "" {
		if source.Read.NoHoldOut {
			return nil, nil, usage.Errorf("with --holdout 0 there is no test data in %s; give --test to score a whole file", path)
		}
		if data.heldOut, err = rows.KeepHeldOut(source.Split); err != nil {
			return nil, nil, err
		}
	}
	if !rows.IsTestPart && !data.heldOut {
		data.wholeOf = path
	}
	samples, err := rows.All()
	if err != nil {
		return nil, nil, err
	}
	data.origin = rows.Origin()
	if data.Split, data.names = samples.Split, samples.Names; !data.heldOut {
		data.Seen = rows.Seen(source.Split)
	}
	return data, samples.Notes, nil
}

// namedTestSplit gives a named set's test split the model's input scaling, width and class numbers.
func namedTestSplit(ctx context.Context, source recipe.Source, file *model.File, listener Listener) (*sample.Samples, error) {
	if file.Encoding.SparseScaling != nil {
		return nil, fmt.Errorf("the model scales the values of its own files, and %s is read as it is; give its test file with --test", source.Dataset)
	}
	source.PixelScale, source.Read.Encoder = 0, ""
	data, err := Load(ctx, source, listener)
	if err != nil {
		return nil, err
	}
	split, input := data.Test, file.Net.Spec.Input
	if file.Encoding.Pictures != nil {
		if split, err = feature.EncodeSamples(file.Encoding, split, listener.runner(ctx, source)); err != nil {
			return nil, err
		}
	}
	if split.Sparse != nil && file.Encoding.Kind == model.SparseInput {
		split = withWidth(split, input.Size())
	}
	if split.Shape != input || file.Encoding.Kind != data.Encoding.Kind {
		return nil, fmt.Errorf("the model takes %s input of shape %v, and %s has %s input of shape %v; name the model's data with --dataset or --test",
			file.Encoding.Kind, input, data.Name, data.Encoding.Kind, split.Shape)
	}
	split.PixelScale = file.Encoding.PixelScale
	split.ChannelMean, split.ChannelDeviation = file.Encoding.ChannelMean, file.Encoding.ChannelDeviation
	for i, label := range split.Labels {
		class := slices.Index(file.Classes, data.Classes[label])
		if class < 0 {
			return nil, fmt.Errorf("%s has the class %q, which the model does not know", data.Name, data.Classes[label])
		}
		split.Labels[i] = int32(class)
	}
	return split, nil
}

// withWidth leaves out the features that a model of this width never saw.
func withWidth(split *sample.Samples, width int) *sample.Samples {
	sparse := sample.GatherSparse(func(row int) ([]int32, []float32) {
		columns, values := split.Sparse.Row(row)
		return sample.Within(columns, values, 0, width)
	}, sample.All(split.Len()))
	return &sample.Samples{Shape: model.Vector(width), Labels: split.Labels, Sparse: sparse}
}
