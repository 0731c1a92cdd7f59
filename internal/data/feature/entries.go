package feature

import (
	"hash/crc32"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/leak"
	"github.com/trish-gpu/trish-gpu/model"
)

// Entries returns each row's features as the file has them, by which copies are found. Before Fit, they may
// include columns that it will leave out.
func (p *Pipeline) Entries() leak.Entries { return p.inputs.entries() }

// Keys returns a hash of the features of each row that can be read.
func (p *Pipeline) Keys() []uint64 {
	t, isTable := p.inputs.(*table)
	if !isTable || !slices.Equal(t.keyed, t.features()) || p.keys == nil {
		if p.keys = p.Entries().Keys(p.roles.Frame.Len(), p.roles.Labels.Readable()); isTable {
			t.keyed = t.features()
		}
	}
	return p.keys
}

// Selection is some rows of a pipeline's frame. Classes has one for each row of the frame.
type Selection struct {
	*Pipeline
	Rows    []int
	Classes []int32
}

// NearCopies calls pair for image files that are nearly the same. It numbers the rows of the parts in turn, from 0.
func NearCopies(pair func(a, b int), parts ...Selection) {
	var (
		drawn    []leak.Picture
		target   picture.Target
		features [][]float32
		classes  []int32
	)
	for _, part := range parts {
		for _, row := range part.Rows {
			switch d := part.inputs.(type) {
			case *pictures:
				drawn, target = append(drawn, leak.Picture{Planes: d.planesOf(row), Class: part.Classes[row]}), d.drawn
			case *encodedFiles:
				features, classes = append(features, d.features[row]), append(classes, part.Classes[row])
			default:
				return
			}
		}
	}
	leak.NearCopies(drawn, target.Height, target.Width, pair)
	embedding.NearCopies(features, classes, pair)
}

// features lists the columns that give inputs, or before the fit those that may.
func (t *table) features() (columns []int) {
	if t.Schema == nil && !t.isFitted && t.keyed != nil {
		return t.keyed
	}
	for i, column := range t.Columns {
		source := t.Sources[i]
		// Words that differ in nearly every row are an id, whatever their column is called.
		isText := t.Schema == nil && !t.isFitted && column.Role == model.CategoryColumn &&
			(source.StartsAsProse() || repeats(source))
		if isText || column.Role == model.PictureColumn || column.Inputs() > 0 {
			columns = append(columns, i)
		}
	}
	return columns
}

// repeats reports whether a twentieth of the cells or more repeat an earlier one. Most columns show that early.
func repeats(c *frame.Column) bool {
	seen := make(map[string]bool)
	for row := range c.Len() {
		if cell := c.Cell(row); !seen[string(cell)] {
			seen[string(cell)] = true
		} else if 20*(row+1-len(seen)) >= c.Len() {
			return true
		}
	}
	return false
}

func (t *table) entries() leak.Entries {
	columns, pieces := t.features(), make([]int, len(t.Columns))
	for _, i := range columns {
		// A sentence is as unlikely as all its pieces together, and a category is one thing however long.
		if pieces[i] = math.MaxInt; t.Columns[i].Role == model.TextColumn || t.Columns[i].Inputs() == 0 && t.Sources[i].StartsAsProse() {
			pieces[i] = 8
		}
	}
	return func(row int, use func(uint64)) {
		for place, i := range columns {
			if t.Columns[i].Role == model.PictureColumn {
				hashBytes(place, t.pictures.keys[row][:], 2, use)
			} else if t.Columns[i].Role != model.NumberColumn {
				hashBytes(place, t.Sources[i].Cell(row), pieces[i], use)
			} else if value, _ := t.Sources[i].Number(row); !math.IsNaN(value) {
				use(leak.Entry(place, math.Float64bits(value)))
			}
		}
	}
}

// hashBytes gives an entry for each piece of at most this size.
func hashBytes(place int, text []byte, size int, use func(uint64)) {
	for n := uint64(0); len(text) > 0; n++ {
		piece := text[:min(size, len(text))]
		use(leak.Entry(place, n<<32|uint64(crc32.Checksum(piece, castagnoli))))
		text = text[len(piece):]
	}
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (d *pictures) planesOf(row int) []byte {
	size := 3 * d.drawn.Height * d.drawn.Width
	return d.planes[row*size:][:size]
}

func (d *pictures) entries() leak.Entries {
	return func(row int, use func(uint64)) { hashBytes(0, d.planesOf(row), d.drawn.Width, use) }
}

func (d *encodedFiles) entries() leak.Entries {
	const piece = 2 // so that a few files make a repeat as unlikely as many do
	return func(row int, use func(uint64)) { hashBytes(0, d.keys[row][:], piece, use) }
}

func (g *pixels) entries() leak.Entries {
	return func(row int, use func(uint64)) {
		for i := range g.shape.Size() {
			if value := g.at(row, i); value != 0 {
				use(leak.Entry(i, uint64(math.Float32bits(value))))
			}
		}
	}
}

func (d *sparse) entries() leak.Entries {
	return func(row int, use func(uint64)) {
		indices, values := d.block.Row(row)
		for i, index := range indices {
			use(leak.Entry(int(index), uint64(math.Float32bits(values[i]))))
		}
	}
}
