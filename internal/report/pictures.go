package report

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"image"
	"image/jpeg"
	"image/png"
	"path/filepath"
	"slices"
	"strconv"

	xdraw "golang.org/x/image/draw"

	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	maxPictures = 24
	// maxPictureSide keeps the page small.
	maxPictureSide = 240
	smallSide      = 64
)

// Picture is a sample that a model got wrong.
type Picture struct {
	Name, True, Predicted, Probability string
	Source                             template.URL
}

// pictureSections shows the most confident mistakes, if the data is images and there are any.
func (s *scoring) pictureSections(t *metrics.Tally) []Section {
	mistakes := t.Mistakes()
	if s.file.Encoding.Kind != model.ImageInput || s.data.Sparse != nil || len(mistakes) == 0 {
		return nil
	}
	section := Section{Heading: "The worst pictures"}
	for _, m := range mistakes[:min(len(mistakes), maxPictures)] {
		if source := s.pictureSource(m.Sample); source != "" {
			section.Pictures = append(section.Pictures, Picture{
				Name: pictureName(s.data.Name(m.Sample)), True: t.Classes()[m.True], Predicted: t.Classes()[m.Predicted], Probability: percent(m.PPredicted), Source: source,
			})
		}
	}
	section.Text = []string{fmt.Sprintf("The %d most confident of the mistakes, which are %s in %s samples. "+
		"Wrong labels often turn up here. eval --mistakes FILE lists them all.", len(section.Pictures), grouped(len(mistakes)), grouped(s.Samples))}
	return []Section{section}
}

// pictureSource returns a sample's photo where that is a file, and else what the network was given. It is empty if neither can be had.
func (s *scoring) pictureSource(at int) template.URL {
	var encoded bytes.Buffer
	if photo, err := s.photo(at); err == nil {
		_ = jpeg.Encode(&encoded, photo, &jpeg.Options{Quality: 85}) // A buffer cannot fail, and no image is empty.
		return template.URL("data:image/jpeg;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes()))
	}
	images := s.data.Split
	if images.Pictures != nil {
		small, err := images.Thumbnails([]int{at}, 3)
		if images, at = small, 0; err != nil {
			return ""
		}
	}
	_ = png.Encode(&encoded, thumbnail(imageOf(images, at)))
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes()))
}

// photo reads a sample's file again, and shrinks it. A small one is left to the network's copy, which is as sharp.
func (s *scoring) photo(at int) (image.Image, error) {
	file, err := s.data.Photo(at)
	if err != nil {
		return nil, err
	}
	side := max(file.Width, file.Height)
	if side <= smallSide {
		return nil, errors.ErrUnsupported
	}
	shape := model.Shape{Channels: 3, Height: max(file.Height*maxPictureSide/max(side, maxPictureSide), 1), Width: max(file.Width*maxPictureSide/max(side, maxPictureSide), 1)}
	planes := &sample.Samples{Shape: shape, Pixels: make([]byte, shape.Size())}
	err = file.Render(planes.Pixels, picture.Target{Height: shape.Height, Width: shape.Width, White: int(s.file.Encoding.WhiteLevel)})
	return imageOf(planes, 0), err
}

// pictureName keeps a path's file and folder, which is enough to find it and tells nothing of the machine.
func pictureName(path string) string {
	if _, err := strconv.Atoi(path); err == nil {
		return "sample " + path
	}
	return filepath.Join(filepath.Base(filepath.Dir(path)), filepath.Base(path))
}

// imageOf shows three channels in colour, and else the first in grey. Values that are not bytes are stretched to their range.
func imageOf(split *sample.Samples, sample int) *image.RGBA {
	shape := split.Shape
	var planes []byte
	if split.Pixels != nil {
		planes = split.Pixels[sample*shape.Size():][:shape.Size()]
	} else {
		values := split.Dense[sample*shape.Size():][:shape.Size()]
		low, high := float64(slices.Min(values)), float64(slices.Max(values))
		for _, v := range values {
			planes = append(planes, byte(255*(float64(v)-low)/max(high-low, 1e-300)))
		}
	}
	picture, pixels, stride := image.NewRGBA(image.Rect(0, 0, shape.Width, shape.Height)), shape.Width*shape.Height, 0
	if shape.Channels == 3 {
		stride = pixels
	}
	for i := range pixels {
		copy(picture.Pix[4*i:], []byte{planes[i], planes[i+stride], planes[i+2*stride], 255})
	}
	return picture
}

func thumbnail(picture *image.RGBA) image.Image {
	size := picture.Bounds().Size()
	side := max(size.X, size.Y)
	if side <= maxPictureSide {
		return picture
	}
	small := image.NewRGBA(image.Rect(0, 0, max(size.X*maxPictureSide/side, 1), max(size.Y*maxPictureSide/side, 1)))
	xdraw.BiLinear.Scale(small, small.Bounds(), picture, picture.Bounds(), xdraw.Src, nil)
	return small
}
