// Package score is the one path from a model and samples to its outputs, and from those to scores.
package score

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// A part has at most so many outputs, and under mirroring so many input values, give or take one sample.
var partOutputs, partMirrored = 1 << 20, 1 << 24

// outputs runs a model on some rows of samples.
type outputs func(samples *sample.Samples, rows []int32) ([]float32, error)

// Scorer is a model on a device.
type Scorer struct {
	File *model.File
	// mirrored is nil, or runs the mirror images, whose outputs are averaged with the images' own.
	run, mirrored outputs
}

// OnCPU returns a scorer of any samples. Any number of goroutines may share it, and it needs no closing.
func OnCPU(file *model.File) Scorer {
	return Scorer{File: file, run: withBeside(file, newPool(file).run)}
}

// Open returns a scorer of these samples alone, and its engine, which the caller closes.
func Open(open func(engine.Config) (engine.Trainer, error), file *model.File, samples *sample.Samples, mirrored bool) (Scorer, engine.Scorer, error) {
	splits := []*sample.Samples{samples}
	if mirrored {
		images, err := mirrorImages(samples, engine.First(samples.Len()))
		if err != nil {
			return Scorer{}, nil, err
		}
		splits = append(splits, images)
	}
	e, err := open(engine.Config{Net: file.Net, Splits: splits, BatchSize: min(samples.Len(), batchSize(samples.Shape))})
	s := OnEngine(e, splits, file)
	if mirrored {
		s.mirrored = func(_ *sample.Samples, rows []int32) ([]float32, error) { return s.run(splits[1], rows) }
	}
	return s, e, err
}

// OnEngine returns a scorer of the splits that an open engine has. It replaces the engine's weights.
func OnEngine(e engine.Scorer, splits []*sample.Samples, file *model.File) Scorer {
	return Scorer{File: file, run: withBeside(file, func(samples *sample.Samples, rows []int32) ([]float32, error) {
		return meanOutputs(e, file, slices.Index(splits, samples), rows)
	})}
}

// Held returns a scorer of the one network that an open engine holds, and leaves the engine's state alone. It reads no weights of file.
func Held(e engine.Scorer, splits []*sample.Samples, file *model.File) Scorer {
	return Scorer{File: file, run: func(samples *sample.Samples, rows []int32) ([]float32, error) {
		return e.Scores(slices.Index(splits, samples), rows)
	}}
}

// meanOutputs gives each of a model's networks a turn on the engine.
func meanOutputs(e engine.Scorer, file *model.File, split int, rows []int32) (mean []float32, err error) {
	for member := range file.Networks() {
		if err := e.SetWeights(file.Member(member)); err != nil {
			return nil, err
		}
		outputs, err := e.Scores(split, rows)
		if err != nil {
			return nil, err
		}
		if member == 0 {
			mean = outputs
			continue
		}
		for i, z := range outputs {
			mean[i] += (z - mean[i]) / float32(member+1)
		}
	}
	return mean, nil
}

// Each calls use with the outputs for each of these rows, which for classes are their logits,
// in order, and in memory that does not grow with rows times classes.
func (s Scorer) Each(samples *sample.Samples, rows []int32, use func(row int, logits []float32) error) error {
	net := s.File.Net
	size := partOutputs/net.Outputs() + 1
	if s.mirrored != nil {
		size = min(size, partMirrored/samples.Shape.Size()+1)
	}
	for part := range slices.Chunk(rows, size) {
		outputs, err := s.run(samples, part)
		if err == nil && s.mirrored != nil {
			err = s.addMirrored(outputs, samples, part)
		}
		for i := 0; err == nil && i < len(part); i++ {
			err = use(int(part[i]), program.Logits(program.LossOf(net), outputs[i*net.Outputs():][:net.Outputs()]))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Tally scores these rows.
func (s Scorer) Tally(samples *sample.Samples, rows []int32) (task.Tally, error) {
	t := task.Of(s.File).NewTally(len(rows))
	return t, s.Into(t, samples, rows)
}

// Collector is a task.Tally or a task.HeldOut.
type Collector interface {
	Add(outputs []float32, samples *sample.Samples, row int)
}

// Into adds the outputs for these rows to a collector.
func (s Scorer) Into(c Collector, samples *sample.Samples, rows []int32) error {
	return s.Each(samples, rows, func(row int, outputs []float32) error {
		c.Add(outputs, samples, row)
		return nil
	})
}

// Sharpen multiplies a model's outputs by a factor. It replaces the weights, and leaves the old ones as they are.
func Sharpen(file *model.File, factor float64) {
	file.Weights = slices.Clone(file.Weights)
	output := file.Net.Layers[len(file.Net.Layers)-1]
	for member := range file.Networks() {
		weights, _ := file.Member(member)
		for _, tensor := range [][]float32{output.Weight.Of(weights), output.Bias.Of(weights)} {
			for i := range tensor {
				tensor[i] *= float32(factor)
			}
		}
	}
}
