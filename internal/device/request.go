// Package device turns a request for a device and a precision into engines, for runs and for studies.
package device

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/cpu"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// The names of devices. A GPU may also be named by its ordinal, as in "cuda:1".
const (
	Auto = "auto"
	CPU  = "cpu"
	CUDA = "cuda"
)

// Precisions lists those that can be asked for.
var Precisions = []string{string(engine.AutoPrecision), string(engine.Float32), string(engine.BF16)}

var gpuSyntax = regexp.MustCompile(`^cuda:\d{1,4}$`)

// Request says where and how to compute.
type Request struct {
	// Name is a device's. For Select it may also be a list such as "cuda:0,cuda:2".
	Name string
	// Threads limits the CPU engine. 0 means every core.
	Threads int
	// Precision is float32 if it is empty.
	Precision engine.Precision
	// OrFloat32 lets bf16 give way on a device that lacks it, where that is otherwise an error.
	OrFloat32 bool
	// PreferGPU makes Auto take a GPU even for a model that is faster on the CPU.
	PreferGPU bool
	// Note, which may be nil, is told why a device or a precision was passed over.
	Note func(string)
}

// Validate checks a request for one device.
func (r Request) Validate() error {
	switch {
	case !isKeyword(r.Name) && !gpuSyntax.MatchString(r.Name):
		return usage.Errorf("unknown device %q; choose from auto, cpu, cuda, cuda:N", r.Name)
	case r.Threads < 0 || r.Threads > cpu.MaxThreads:
		return usage.Errorf("--threads must be between 0 and %d, not %d", cpu.MaxThreads, r.Threads)
	}
	return r.validatePrecision()
}

// ValidateList checks a request for Select.
func (r Request) ValidateList() error {
	for name := range strings.SplitSeq(r.Name, ",") {
		if !isKeyword(r.Name) && !gpuSyntax.MatchString(name) {
			return usage.Errorf("--device must be auto, cpu, cuda or a list like cuda:0,cuda:1, not %q", r.Name)
		}
	}
	return r.validatePrecision()
}

func (r Request) validatePrecision() error {
	switch {
	case r.Precision != "" && !slices.Contains(Precisions, string(r.Precision)):
		return usage.Errorf("unknown precision %q; choose from %s", r.Precision, strings.Join(Precisions, ", "))
	case r.Name == CPU && r.needsBF16():
		return usage.Errorf("bf16 needs a GPU with tensor cores, and the CPU computes in float32; give --device cuda, or leave --precision out")
	}
	return nil
}

func (r Request) needsBF16() bool { return r.Precision == engine.BF16 && !r.OrFloat32 }

func isKeyword(name string) bool { return name == Auto || name == CPU || name == CUDA }

// ordinal is 0 for a name without one.
func ordinal(name string) int {
	n, _ := strconv.Atoi(strings.TrimPrefix(name, CUDA+":"))
	return n
}

// Kind returns CPU or CUDA for an engine's description of its device.
func Kind(description string) string {
	if strings.HasPrefix(description, CUDA) {
		return CUDA
	}
	return CPU
}

// For returns what settings ask of a device.
func For(s recipe.Settings, note func(string)) Request {
	return Request{Name: s.Device, Threads: s.Threads, Precision: s.Precision, Note: note}
}
