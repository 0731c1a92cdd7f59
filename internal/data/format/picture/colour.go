package picture

import "image"

// videoColour and jpegColour are the two ranges of ITU-R BT.601, rounded as in libwebp and libjpeg.
func videoColour(y, cb, cr int) (r, g, b int) {
	y = y * 19077 >> 8
	return (y + cr*26149>>8 - 14234) >> 6, (y - cb*6419>>8 - cr*13320>>8 + 8708) >> 6, (y + cb*33050>>8 - 17685) >> 6
}

func jpegColour(y, cb, cr int) (r, g, b int) {
	y, cb, cr = y<<16+1<<15, cb-128, cr-128
	return (y + 91881*cr) >> 16, (y - 22554*cb - 46802*cr) >> 16, (y + 116130*cb) >> 16
}

// toRGB interpolates halved colour planes as those libraries do, where Go repeats each sample.
// Ordinary JPEG files keep Go's way, since stored runs have checksums of their pixels.
func toRGB(photo *image.YCbCr, convert func(y, cb, cr int) (r, g, b int)) *image.NRGBA {
	rgb, size := image.NewNRGBA(photo.Rect), photo.Rect.Size()
	// A pixel's neighbour lies in the second nearest sample, or in the same one where the axis is not halved.
	neighbour := func(at, length int, isHalved bool) int {
		if !isHalved {
			return at
		}
		return min(max(at+at%2*2-1, 0), length-1)
	}
	across, down := photo.COffset(4, 0) == 2, photo.COffset(0, 4) == 2*photo.CStride
	columns := make([][2]int, size.X)
	for x := range columns {
		columns[x] = [2]int{photo.COffset(x, 0), photo.COffset(neighbour(x, size.X, across), 0)}
	}
	for y := range size.Y {
		near, far := photo.COffset(0, y), photo.COffset(0, neighbour(y, size.Y, down))
		for x, at := range columns {
			blend := func(plane []byte) int {
				return (9*int(plane[near+at[0]]) + 3*int(plane[near+at[1]]) + 3*int(plane[far+at[0]]) + int(plane[far+at[1]]) + 8 - x%2) / 16
			}
			r, g, b := convert(int(photo.Y[y*photo.YStride+x]), blend(photo.Cb), blend(photo.Cr))
			p := rgb.Pix[rgb.PixOffset(x, y):]
			p[0], p[1], p[2], p[3] = byte(min(max(r, 0), 255)), byte(min(max(g, 0), 255)), byte(min(max(b, 0), 255)), 0xff
		}
	}
	return rgb
}
