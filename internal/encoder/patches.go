package encoder

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
)

// readPatches makes Patch and Positions from a convolution's square filters and bias, and the published
// positions: the class token's, then a square grid. The scaling of the pixels is folded into both.
func readPatches(n *Network, files fs.FS, filters, bias, positions []float32) error {
	scaling := struct {
		Mean      []float64 `json:"image_mean"`
		Deviation []float64 `json:"image_std"`
	}{[]float64{0.485, 0.456, 0.406}, []float64{0.229, 0.224, 0.225}} // ImageNet's
	if err := readOptionalJSON(files, "preprocessor_config.json", &scaling); err != nil {
		return err
	}
	if len(scaling.Mean) != 3 || len(scaling.Deviation) != 3 || slices.Min(scaling.Deviation) <= 0 {
		return errors.New("preprocessor_config.json needs three values in image_mean, and three positive ones in image_std")
	}
	area, places := len(filters)/n.Width/3, len(positions)/n.Width-1
	side, grid := int(math.Sqrt(float64(area))), int(math.Sqrt(float64(places)))
	if side*side != area || grid*grid != places || places == 0 {
		return errors.New("its patches or their grid are not square")
	}
	if side < minPatchSide || Side%side != 0 {
		return fmt.Errorf("its patches have a side of %d, and only those from %d up that divide %d are read", side, minPatchSide, Side)
	}

	n.PatchSide, bias = side, slices.Clone(bias)
	n.Patch = Linear{In: 3 * area, Out: n.Width, Weight: make([]float32, len(filters)), Bias: make([]float32, n.Width)}
	for out := range n.Width {
		shift := 0.0
		for i, weight := range filters[out*3*area:][:3*area] {
			channel, pixel := i/area, i%area
			perByte := float64(weight) / (255 * scaling.Deviation[channel])
			n.Patch.Weight[(out*area+pixel)*3+channel] = float32(perByte)
			shift += perByte * (PixelCentre - 255*scaling.Mean[channel])
		}
		bias[out] += float32(shift)
	}
	n.Positions = slices.Concat(positions[:n.Width], resizeGrid(positions[n.Width:], grid, Side/side, n.Width))
	for position := range slices.Chunk(n.Positions[n.Width:], n.Width) {
		add(position, bias)
	}
	return nil
}

// minPatchSide keeps a picture to 785 tokens.
const minPatchSide = 8

// resizeGrid resizes a square of vectors as PyTorch's bicubic interpolate does, with corners not aligned.
func resizeGrid(grid []float32, from, to, width int) []float32 {
	resized := make([]float32, to*to*width)
	for place := range to * to {
		rows, rowWeights := cubicTaps(place/to, from, to)
		columns, columnWeights := cubicTaps(place%to, from, to)
		for tap := range 16 {
			weight := float32(rowWeights[tap/4] * columnWeights[tap%4])
			for i, value := range grid[(rows[tap/4]*from+columns[tap%4])*width:][:width] {
				resized[place*width+i] += weight * value
			}
		}
	}
	return resized
}

// cubicTaps is Keys's cubic convolution, with the edge repeated.
func cubicTaps(place, from, to int) (sources [4]int, weights [4]float64) {
	const a = -0.75
	centre := (float64(place)+0.5)*float64(from)/float64(to) - 0.5
	for tap := range sources {
		source := int(math.Floor(centre)) - 1 + tap
		sources[tap] = min(max(source, 0), from-1)
		if x := math.Abs(centre - float64(source)); x <= 1 {
			weights[tap] = ((a+2)*x-(a+3))*x*x + 1
		} else {
			weights[tap] = a * (((x-5)*x+8)*x - 4)
		}
	}
	return sources, weights
}
