package autotune

import (
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

const (
	// A table needs this many rows before a hidden layer gains more than it overfits.
	mlpRows = 1000
	// The paper's network suits images from 8 to 32 pixels a side. Beyond that its dense layer explodes.
	smallestImage, largestPaperImage = 8, 32
	// Fewer images than this take small batches, so that an epoch still has many steps.
	largeImageSet = 4096
)

// suitableModel picks a model for a training split.
func suitableModel(data *rundata.Data) string {
	split := data.Train
	short, long := min(split.Shape.Height, split.Shape.Width), max(split.Shape.Height, split.Shape.Width)
	switch {
	case short >= smallestImage && long <= largestPaperImage:
		return "cnn"
	case short >= smallestImage:
		var layers []string
		for filters := 16; short >= 2 && long > smallestImage; short, long = short/2, long/2 {
			layers = append(layers, fmt.Sprintf("conv%dx3,relu,maxpool2", filters))
			filters = min(2*filters, 128)
		}
		return strings.Join(append(layers, "dense128,relu"), ",")
	case data.Encoding.Kind != model.SparseInput && !hasOnlyWords(data) && split.Len() >= mlpRows:
		return "mlp"
	default:
		return "logistic"
	}
}

// suitableConvnet returns convnet-m, fitted to images of this shape, or nothing if they have no 2×2 patch.
// Large images are first brought down to about the size that it was made for, so that they cost little more.
func suitableConvnet(image model.Shape) string {
	const madeFor, largestWhitened = 32, 80
	short, long := min(image.Height, image.Width), max(image.Height, image.Width)
	if short < 2 {
		return ""
	}
	list := ""
	if long <= largestWhitened {
		list, short = "whiten,gelu,", short-1
	}
	if stride := (long + madeFor/2) / madeFor; stride > 1 {
		list, short = list+fmt.Sprintf("conv32x%ds%d,bn,gelu,", (stride+1)|1, stride), program.CeilDiv(short, stride)
	}
	for _, width := range []int{64, 128, 128} {
		pool := ""
		if short >= 4 {
			pool, short = "maxpool2,", short/2
		}
		list += fmt.Sprintf("conv%dx3,%sbn,gelu,conv%[1]dx3,bn,gelu,", width, pool)
	}
	return list + "globalmax"
}

// dropsBias reports whether α is to be chosen for a linear model whose sparse rows are tiny.
// A bias is the weight of an input of 1, and no one step length suits both it and such features.
func dropsBias(s recipe.Settings, data *rundata.Data) bool {
	const tinyRow = 0.2
	rows, layers := data.Train.Sparse, s.TrainedLayers()
	if !s.BiasOptional || !s.Bias || s.Alpha != 0 || s.Init != "" || rows == nil || layers != "" && layers != "logistic" {
		return false
	}
	return trish.Norm(rows.Values) < tinyRow*math.Sqrt(float64(data.Train.Len()))
}

// suitableBatchSize returns the paper's sizes, but a smaller one for few images.
func suitableBatchSize(plan Plan, samples int) int {
	switch {
	case !plan.Convolves():
		return 64
	case samples >= largeImageSet:
		return 128
	default:
		return 32
	}
}

// suitableEpochs aims at a number of steps, within bounds on how often a sample is seen.
func suitableEpochs(plan Plan, samples int) int {
	if plan.Net.Modern() {
		return recipeEpochs(plan, samples)
	}
	if plan.Convolves() {
		return min(max(program.CeilDiv(300, plan.StepsPerEpoch), 3), 30)
	}
	return min(max(program.CeilDiv(500, plan.StepsPerEpoch), 5), 50)
}
