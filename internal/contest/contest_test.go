package contest

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/train"
	"github.com/trish-gpu/trish-gpu/model"
)

// pictures returns data whose features tell one function of the class, and whose pixels another.
func pictures(t *testing.T, classes int, inFeatures, inPixels func(class int) int) *rundata.Data {
	const count, width = 240, 4
	random, small := rand.New(rand.NewPCG(1, 2)), model.Shape{Channels: 1, Height: 6, Width: 6}
	features := &sample.Samples{Shape: model.Vector(width)}
	pixels := &sample.Samples{Shape: small, PixelScale: 1.0 / 255, Labels: make([]int32, count)}
	for row := range count {
		features.Labels = append(features.Labels, int32(row%classes))
		for j := range width {
			features.Dense = append(features.Dense, float32(random.NormFloat64()/8))
			if j == inFeatures(row%classes) {
				features.Dense[row*width+j]++
			}
		}
		for range small.Size() {
			pixels.Pixels = append(pixels.Pixels, byte(60*inPixels(row%classes)+random.IntN(30)))
		}
	}
	features.Pictures = &sample.Pictures{Rows: sample.All(count), Thumbnails: func(rows []int, _ int) (*sample.Samples, error) { return pixels.Subset(rows), nil }}
	encoding := model.Encoding{
		Kind: model.ImageInput, PixelScale: 1, ImageShape: small, Pictures: &model.Embedding{Mean: make([]float32, width), Deviation: []float32{1, 1, 1, 1}},
		Encoders: []*model.Encoder{{Features: width, Files: map[string][]byte{"config.json": []byte("{}")}}},
	}
	set := &read.Set{Train: features, Test: features, Pictures: true, Classes: []string{"a", "b", "c", "d"}[:classes], Encoding: encoding}
	return &rundata.Data{Set: set, Source: recipe.Source{Train: t.TempDir()}}
}

func TestTheEvidenceDecides(t *testing.T) {
	all, nothing := func(class int) int { return class }, func(int) int { return 0 }
	request := recipe.Request{Settings: recipe.Defaults()}
	request.Data.Train, request.Epochs, request.Threads = "pictures", 8, 1
	for name, c := range map[string]struct {
		data           *rundata.Data
		pixels, beside bool
	}{
		"the encoder tells all":      {data: pictures(t, 4, all, all)},
		"the pixels tell nothing":    {data: pictures(t, 4, func(class int) int { return class / 2 }, nothing)},
		"the encoder tells nothing":  {data: pictures(t, 2, nothing, all), pixels: true},
		"each tells half of a class": {data: pictures(t, 4, func(class int) int { return class / 2 }, func(class int) int { return class % 2 }), beside: true},
	} {
		outcome, err := Hold(t.Context(), request, c.data, train.Observer{})
		if err != nil || outcome.Pixels != c.pixels || (outcome.Beside != nil) != c.beside {
			t.Errorf("%s: pixels %v, beside %v, %v", name, outcome.Pixels, outcome.Beside != nil, err)
		} else if c.beside {
			checkTogether(t, outcome.Apply(request), outcome, c.data)
		}
	}
}

// checkTogether follows the two models through a run, its resumption and its file.
func checkTogether(t *testing.T, request recipe.Request, outcome Outcome, data *rundata.Data) {
	t.Helper()
	plan, err := recipe.New(request, data.Summary())
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if _, err := train.Run(t.Context(), data, plan, train.Options{Dir: dir, Beside: outcome.Beside}); err != nil {
		t.Fatal(err)
	}
	result, err := train.Resume(t.Context(), dir, data, recipe.Request{}, train.Options{KeepModel: true})
	if err != nil || !(result.TestAccuracy > 0.95) || !(result.TestLoss < 0.2) {
		t.Fatalf("%+v, %v", result, err)
	}
	var stored bytes.Buffer
	if err := result.Model.Write(&stored); err != nil {
		t.Fatal(err)
	}
	file, err := model.Read(&stored)
	if err != nil {
		t.Fatal(err)
	}
	if tally, err := score.OnCPU(file).Tally(data.Test, engine.First(data.Test.Len())); err != nil || tally.Accuracy() != float64(result.TestAccuracy) {
		t.Errorf("the file scores otherwise, or %v", err)
	}
}
