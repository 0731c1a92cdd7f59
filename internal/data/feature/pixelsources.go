package feature

import (
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/model"
)

// tablePixels takes a table's numbers for images.
func tablePixels(r *role.Roles) (*pixels, error) {
	t := &table{Roles: r}
	t.makeSteps()
	shape, err := fitShape(r.ImageShape(), t.size)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.Frame.Place(0), err)
	}
	g := &pixels{Roles: r, shape: shape}
	g.check = func() (*input.BadRows, error) {
		bad, _ := t.screen() // it has no error
		rows, starts := r.Labels.Readable(), make([]int, r.Frame.Len())
		if err := checkHeld(len(rows), shape, 4); err != nil {
			return nil, err
		}
		for i, row := range rows {
			starts[row] = i * t.size
		}
		values, err := t.denseInputs(rows)
		g.at = func(row, i int) float32 { return values[starts[row]+i] }
		return bad, err
	}
	return g, nil
}

// arrayPixels takes an array's rows for images.
func arrayPixels(r *role.Roles, array *frame.Array) (*pixels, error) {
	if r.Schema != nil && !r.Takes(model.ImageInput) {
		return nil, r.Schema.Mismatch(fmt.Sprintf("an array of shape %v", array.Dims))
	}
	size := array.RowSize()
	shape, channelsLast, err := imageAxes(array.Dims, size, r.ImageShape())
	g := &pixels{Roles: r, shape: shape, at: func(row, i int) float32 { return float32(array.At(row*size + i)) }}
	if area := shape.Height * shape.Width; channelsLast {
		g.at = func(row, i int) float32 { return float32(array.At(row*size + i%area*shape.Channels + i/area)) }
	}
	g.check = func() (*input.BadRows, error) {
		bad := &input.BadRows{Noun: "sample"}
		parallel.Parts(array.Dims[0], func(from, to int) {
			for i := from * size; i < to*size; i++ {
				if value := array.At(i); !(math.Abs(value) <= math.MaxFloat32) {
					bad.Add(i/size, fmt.Errorf("%s, value %d: %v is not a finite float32", r.Frame.Place(i/size), i%size+1, value))
					i += size - 1 - i%size
				}
			}
		})
		r.Labels.Drop(bad.Has)
		return bad, nil
	}
	return g, err
}

// imageAxes works out the shape of an array's images, and the place of their channels. Wanted may be empty.
func imageAxes(all []int, size int, wanted model.Shape) (shape model.Shape, channelsLast bool, err error) {
	dims := all[1:]
	fits := func(shape model.Shape) bool {
		if wanted == (model.Shape{}) {
			return len(dims) == 2 || shape.Channels <= 4
		}
		return shape.Height == wanted.Height && shape.Width == wanted.Width && (wanted.Channels == 0 || wanted.Channels == shape.Channels)
	}
	var first, last model.Shape
	switch len(dims) {
	case 0, 1:
		shape, err = fitShape(wanted, size)
		return shape, false, err
	case 2:
		first = model.Shape{Channels: 1, Height: dims[0], Width: dims[1]}
		last = first
	case 3:
		first = model.Shape{Channels: dims[0], Height: dims[1], Width: dims[2]}
		last = model.Shape{Channels: dims[2], Height: dims[0], Width: dims[1]}
	default:
		return shape, false, fmt.Errorf("an array of shape %v has more axes than a list of images", all)
	}
	switch {
	case wanted == model.Shape{} && first != last && fits(first) == fits(last):
		return shape, false, fmt.Errorf("an array of shape %v could have its channels first or last; pass --shape %v or --shape %v", all, first, last)
	case fits(first):
		return first, false, nil
	case fits(last):
		return last, true, nil
	}
	return shape, false, fmt.Errorf("an array of shape %v doesn't hold images of shape %s", all, strings.TrimPrefix(wanted.String(), "0x"))
}
