package recipe

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

const (
	logistic       = "logistic"
	ensembleLayers = "dense128,relu,dropout0.1,dense128,relu,dropout0.1"
	// Dropout before the output would put its noise straight into a quantity, and most quantities change smoothly.
	quantityLayers = "dense128,silu,dropout0.1,dense128,silu"
	ensembleFolds  = 5
)

// Models lists the names that stand for a list of layers.
var Models = []string{"cnn", "mlp", logistic, "convnet-s", "convnet-m", "convnet-l", "resnet18"}

// givenLayers returns those of --model or else of --init, if there are any.
func (r Request) givenLayers() string {
	if r.Model == "" && r.InitFile != nil {
		return r.InitFile.Net.Spec.Layers
	}
	return r.Model
}

// chooseModel fills in the layers and their biases, and makes a table's default model an ensemble.
func (r Request) chooseModel(s *Settings, data Summary) {
	preset := r.preset()
	switch s.Model = r.givenLayers(); {
	case r.InitFile != nil && r.InitFile.Members > 2 && !r.Single && suitsEnsemble(data):
		s.Average, s.Folds = s.Model, cmp.Or(s.Folds, r.InitFile.Members-1)
	case s.Model != "":
	case preset != nil:
		s.Model = preset.Model
	default:
		s.Model = defaultLayers(data)
		if (s.Model == ensembleLayers || s.Model == quantityLayers) && !r.Single && r.Init == "" && suitsEnsemble(data) {
			s.Average, s.Folds = s.Model, cmp.Or(s.Folds, ensembleFolds)
			// Hidden layers would learn a handful of rare rows by heart, with all their noise.
			const handful, rare = 10, 20
			if rows := minorityRows(data); rows < handful && rare*rows < data.Train.Len() {
				s.Model, s.Average = logistic, ""
			}
		}
	}
	switch {
	case r.Has("bias") || !s.Bias:
	case r.InitFile != nil:
		s.Bias = !r.InitFile.Net.Spec.NoBias
	case preset != nil:
		s.Bias = preset.Bias
	case s.Model == logistic && r.Init == "":
		s.Bias = !hasTinyRows(data)
	}
}

func defaultLayers(data Summary) string {
	// Fewer rows than this cannot feed a hidden layer, and more inputs or classes make one too slow.
	const fewestRows, mostInputs, mostClasses = 2 * ensembleFolds, 1 << 13, 1 << 10
	shape := data.Train.Shape
	switch {
	case min(shape.Height, shape.Width) >= 2:
		return convnetFor(shape)
	case data.Encoding.Kind == model.SparseInput, suitsLinear(data.Encoding), data.Train.Len() < fewestRows, shape.Size() > mostInputs, len(data.Classes) > mostClasses:
		return logistic
	case data.Encoding.Quantity != nil:
		return quantityLayers
	default:
		return ensembleLayers
	}
}

// minorityRows counts those outside the commonest class. For a quantity, every row counts.
func minorityRows(data Summary) int {
	if data.Encoding.Quantity != nil {
		return math.MaxInt32
	}
	return data.Train.Len() - slices.Max(sample.ClassCounts(data.Train.Labels))
}

// suitsEnsemble reports whether there are enough rows for folds, which leave out a class's only row.
func suitsEnsemble(data Summary) bool {
	spare := 0
	for _, count := range sample.ClassCounts(data.Train.Labels) {
		if count > 1 {
			spare += count
		}
	}
	return spare >= 2*ensembleFolds
}

// convnetFor returns convnet-m, or convnet-s for small grey images such as digits, fitted to this shape.
// Large images are first brought down to about the size that those were made for, so that they cost little more.
func convnetFor(image model.Shape) string {
	const madeFor, largestWhitened, mostWhitened = 32, 80, 4
	short, long := min(image.Height, image.Width), max(image.Height, image.Width)
	list, widths := "", []int{64, 128, 128}
	if image.Channels == 1 && long <= madeFor {
		widths = []int{32, 64, 64}
	}
	if long <= largestWhitened && image.Channels <= mostWhitened {
		list, short = "whiten,gelu,", short-1
	}
	if stride := (long + madeFor/2) / madeFor; stride > 1 {
		list, short = list+fmt.Sprintf("conv32x%ds%d,bn,gelu,", (stride+1)|1, stride), program.CeilDiv(short, stride)
	}
	for _, width := range widths {
		pool := ""
		if short >= 4 {
			pool, short = "maxpool2,", short/2
		}
		list += fmt.Sprintf("conv%dx3,%sbn,gelu,conv%[1]dx3,bn,gelu,", width, pool)
	}
	return list + "globalmax"
}

// hasTinyRows reports whether sparse rows are far shorter than 1. A bias is the weight of an input of 1,
// and no one step length suits both it and such features.
func hasTinyRows(data Summary) bool {
	const tiny = 0.2
	rows := data.Train.Sparse
	return rows != nil && trish.Norm(rows.Values) < tiny*math.Sqrt(float64(data.Train.Len()))
}
