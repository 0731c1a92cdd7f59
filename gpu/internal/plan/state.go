package plan

// This file and tiles.go hold what the kernels share with the host. Command header writes it as CUDA.

// The constants of the kernels.
const (
	Block      = 256  // threads in a block of every kernel but the products
	GatherSide = 32   // of the square that a block of a gather transposes
	LossLanes  = 8    // lanes in a block of the loss
	Ring       = 1024 // steps whose statistics the device keeps
)

// All that changes from step to step lives in these structures in device memory, so that a captured
// graph replays unchanged.

// Part is the samples that one pass works on: a whole batch, or one part of a large one.
// Their indices follow it in memory.
type Part struct {
	Alpha, Gamma1, Gamma2 float64
	// Count is the samples in this part, and the other lanes are idle. Total is those in the whole batch.
	Count, Total uint32
	// Accumulate says whether to add to the sums of the parts before.
	Accumulate uint32
	// First is the place in the batch of the part's first sample. The others are program.StepNoise.
	First, StepNoise, MirrorNoise, Epoch uint32
}

// Tally is the sums of one block of the loss, over the parts so far.
type Tally struct {
	Loss, Correct float64
}

// Tensor is one tensor of a spectral step.
type Tensor struct {
	// Its step at radius 1 has the length Size, plus SizeForNorm times the norm of its weights.
	Size, SizeForNorm float64
	// It lies at Offset in the flat buffers, as some rows of a parameter matrix.
	Offset, Rows, Columns uint32
	// A pass over it takes so many blocks, whose sums lie from FirstBlock on.
	Blocks, FirstBlock uint32
	// The rest is 0 unless it is orthogonalised. Its tall copy has LongSide rows and ShortSide columns.
	// That lies at Tall in a buffer of such copies, and its squares at Square.
	LongSide, ShortSide, Transposed, Tall, Square uint32
	// Its first square is summed in so many slices, which lie from FirstSlice on.
	Slices, FirstSlice uint32
	// The product that gives the last copy takes so many warps, whose sums lie from FirstWarp on.
	Warps, FirstWarp uint32
}

// StepStats describes one step.
type StepStats struct {
	Loss, Norm, Length float64
	WhichCase          int64
}

// Progress is the state of a run, beside its vectors.
type Progress struct {
	SquaredNorms   float64
	Steps, Samples int64
	// Once Diverged is set, no step changes anything.
	Diverged int64
	// Radius and Factors go from choose_step to the update.
	Radius  float64
	Factors [2]float32
	Ring    [Ring]StepStats
}
