package predict

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/model"
)

func notFinite(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) }

// checkSplit guards the engine, whose kernels trust a split, against one that a caller built by hand.
func checkSplit(split *dataset.Split, shape model.Shape) error {
	if split.Shape != shape {
		return fmt.Errorf("the data has shape %v, and the model takes %v", split.Shape, shape)
	}
	if len(split.ChannelMean)+len(split.ChannelDeviation) > 0 {
		encoding := model.Encoding{Kind: model.ImageInput, PixelScale: 1, ChannelMean: split.ChannelMean, ChannelDeviation: split.ChannelDeviation}
		if split.Sparse != nil {
			encoding.Kind = model.SparseInput
		}
		if err := encoding.Validate(shape); err != nil {
			return err
		}
	}
	size, values := shape.Size(), len(split.Dense)
	switch {
	case split.Sparse != nil:
		return checkSparse(split.Sparse, split.Len(), size)
	case split.Pixels != nil:
		if values = len(split.Pixels); split.PixelScale <= 0 || notFinite(split.PixelScale) {
			return fmt.Errorf("the pixel scale must be positive and finite, not %g", split.PixelScale)
		}
	}
	if values != split.Len()*size {
		return fmt.Errorf("the split has %d values, and its %d samples need %d", values, split.Len(), split.Len()*size)
	}
	if i := slices.IndexFunc(split.Dense, notFinite); i >= 0 {
		return fmt.Errorf("sample %d: value %d is %g", i/size+1, i%size+1, split.Dense[i])
	}
	return nil
}

func checkSparse(sparse *dataset.Sparse, rows, size int) error {
	starts := sparse.RowStart
	if len(starts) != rows+1 || starts[0] < 0 || !slices.IsSorted(starts) ||
		starts[rows] > int64(min(len(sparse.Columns), len(sparse.Values))) {
		return errors.New("the sparse split's row starts do not fit its samples and values")
	}
	for i := range rows {
		columns, values := sparse.Row(i)
		for j, column := range columns {
			if column < 0 || int(column) >= size || j > 0 && column <= columns[j-1] {
				return fmt.Errorf("sample %d: column %d is out of order, or not between 0 and %d", i+1, column, size-1)
			}
			if notFinite(values[j]) {
				return fmt.Errorf("sample %d: column %d is %g", i+1, column, values[j])
			}
		}
	}
	return nil
}

// sameInputs also takes an encoding that has been through a model file, which keeps no empty list.
func sameInputs(a, b model.Encoding) bool {
	if reflect.DeepEqual(a, b) {
		return true
	}
	first, err := json.Marshal(a)
	second, secondErr := json.Marshal(b)
	return err == nil && secondErr == nil && bytes.Equal(first, second)
}

// sameBytes reports whether two encodings give an image the same bytes, whatever they then multiply them by.
func sameBytes(a, b model.Encoding) bool {
	a.PixelScale, a.ChannelMean, a.ChannelDeviation = b.PixelScale, b.ChannelMean, b.ChannelDeviation
	if len(a.Columns) == 0 || len(b.Columns) == 0 {
		a.Columns = b.Columns
	}
	return sameInputs(a, b)
}
