package plan

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/kernels"
)

// Pass is one of the three products of a layer with weights. It begins its kernels' names.
type Pass string

// The passes.
const (
	Forward        Pass = "forward"
	InputGradient  Pass = "input_gradient"
	WeightGradient Pass = "weight_gradient"
)

// Tile is the part of a product's result that one block computes.
type Tile struct {
	Rows, Columns, Threads int
	// Blocks is how many must fit in a multiprocessor's registers, and Shared the bytes of shared memory in each.
	Blocks, Shared int
}

// Format is all that the plan knows of a precision.
type Format struct {
	// Tiles has a kernel for each entry.
	Tiles map[Pass][]Tile
	// Schulz is the square tile of a spectral step's products.
	Schulz Tile
	// Encoder is the tile of a pretrained encoder's linear layers.
	Encoder Tile
	// Capability is ten times the compute capability that the kernels need.
	Capability int
	// suffix ends the kernels' names.
	suffix     string
	valueBytes int
	// ones is a word of values that are 1.
	ones uint32
	// rate is a guess at the multiply-adds of one multiprocessor in a microsecond.
	rate float64
}

var (
	floatTiles = []Tile{{64, 128, 128, 3, 16896}, {32, 128, 64, 6, 10 << 10}}
	bf16Tiles  = []Tile{
		{128, 128, 128, 2, 48 << 10}, {64, 128, 128, 3, 48 << 10}, {32, 128, 128, 3, 40 << 10}, {128, 256, 256, 1, 96 << 10}, {64, 256, 128, 2, 80 << 10},
	}
)

// Formats describes each precision.
var Formats = map[engine.Precision]Format{
	engine.Float32: {
		Capability: kernels.OldestCapability, valueBytes: 4, ones: 0x3f800000, rate: 0.12e6,
		Tiles: map[Pass][]Tile{
			Forward:        floatTiles,
			InputGradient:  floatTiles,
			WeightGradient: {{128, 64, 128, 3, 24 << 10}, {128, 32, 64, 4, 20 << 10}, {32, 32, 32, 8, 8 << 10}},
		},
		Schulz: Tile{64, 64, 128, 3, 8704}, Encoder: Tile{128, 64, 128, 3, 24 << 10},
	},
	engine.BF16: {
		Capability: 80, suffix: "_bf16", valueBytes: 2, ones: 0x3f803f80, rate: 1.5e6,
		Tiles: map[Pass][]Tile{
			Forward:        bf16Tiles,
			InputGradient:  bf16Tiles,
			WeightGradient: {{128, 128, 128, 2, 48 << 10}, {128, 64, 128, 3, 48 << 10}, {128, 32, 128, 3, 40 << 10}, {128, 256, 256, 1, 96 << 10}},
		},
		Schulz: Tile{64, 64, 128, 4, 32 << 10}, Encoder: bf16Tiles[0],
	},
}

// tiles returns those of a pass that the card has the shared memory for.
func (p *Plan) tiles(pass Pass) []Tile {
	return slices.DeleteFunc(slices.Clone(p.format.Tiles[pass]), func(t Tile) bool { return t.Shared > p.card.Shared })
}

// pack is the number of values in 16 bytes.
func (f Format) pack() int { return 16 / f.valueBytes }
