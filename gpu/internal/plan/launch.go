package plan

import (
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/program"
)

// Pointer is an address in device memory.
type Pointer uint64

const null Pointer = 0

func (p Pointer) plus(count, size int) Pointer { return p + Pointer(count*size) }

// Launch is one call of a kernel.
type Launch struct {
	// Layer names the part of the step that the launch belongs to.
	Layer, Kernel string
	Grid          [2]int
	Threads       int
	// Shared is the bytes of dynamic shared memory in a block. A kernel has the same in every launch.
	Shared int
	// Args has each argument in the low bytes of a word.
	Args []uint64
}

const warpSize = 32

// GrantedShared is the bytes of shared memory that every GPU grants a block without being asked.
const GrantedShared = 48 << 10

func blocksFor(threads int) int { return program.CeilDiv(threads, Block) }

func (p *Plan) launch(layer, kernel string, blocks int, args ...any) Launch {
	return p.format.launch(layer, kernel, blocks, args...)
}

// launch calls this precision's form of a kernel.
func (f Format) launch(layer, kernel string, blocks int, args ...any) Launch {
	words := make([]uint64, len(args))
	for i, arg := range args {
		switch arg := arg.(type) {
		case Pointer:
			words[i] = uint64(arg)
		case int:
			words[i] = uint64(arg)
		case float32:
			words[i] = uint64(math.Float32bits(arg))
		case bool:
			if arg {
				words[i] = 1
			}
		default:
			panic(fmt.Sprintf("plan: argument %d of %s has type %T", i, kernel, arg))
		}
	}
	return Launch{Layer: layer, Kernel: kernel + f.suffix, Grid: [2]int{blocks, 1}, Threads: Block, Args: words}
}

func roundUp(a, b int) int { return program.CeilDiv(a, b) * b }
