package recipe

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// Trained weights take a tenth of the step size and a third of the epochs that fresh ones do. Steps of the
// full size add up to more than a layer's own norm, and so wipe out what it has learned.
// In a deep network the layers' changes add up too, so there it is a fortieth and a sixth.
func (p Plan) fineTuningShares() (step float64, epochs int) {
	const deep = 16
	if convolutions := slices.DeleteFunc(slices.Clone(p.Net.Layers), func(l model.Layer) bool { return l.Kind != model.Conv }); len(convolutions) >= deep {
		return 40, 6
	}
	return 10, 3
}

// fineTuningAlpha leaves a frozen network the full step size, since its layers are safe.
func (p Plan) fineTuningAlpha(fresh float64) float64 {
	if p.Freeze {
		return fresh
	}
	shorter, _ := p.fineTuningShares()
	return RoundTo(fresh/shorter, 4)
}

func (p Plan) fineTuningEpochs(fresh int) int {
	_, fewer := p.fineTuningShares()
	return max(program.CeilDiv(fresh, fewer), 3)
}

// initSchema returns how to read the data for the file's network. That is the file's way,
// but images keep a size that a named set or the user has fixed.
func initSchema(file *model.File, source Source) *spec.Schema {
	schema, shape := spec.SchemaOf(file), source.Read.Shape
	if file.Imported {
		schema.Classes = nil
	}
	if set := catalog.Find(source.Dataset); set != nil {
		shape = set.Shape
	}
	shape.Channels = cmp.Or(shape.Channels, schema.Shape.Channels)
	encoding := &schema.Encoding
	if encoding.Kind != model.ImageInput || encoding.Pictures != nil || shape.Height == 0 || shape == schema.Shape {
		return &schema
	}
	if shape.Channels != schema.Shape.Channels {
		encoding.ChannelMean, encoding.ChannelDeviation = pooled(encoding.ChannelMean, shape.Channels), pooled(encoding.ChannelDeviation, shape.Channels)
	}
	schema.Shape, encoding.Columns = shape, nil
	return &schema
}

// pooled gives each of so many channels the mean of the values, if there are any.
func pooled(values []float32, channels int) (means []float32) {
	var mean float32
	for _, v := range values {
		mean += v / float32(len(values))
	}
	for i := 0; i < channels && len(values) > 0; i++ {
		means = append(means, mean)
	}
	return means
}
