package plan

import (
	"slices"
	"strings"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/kernels"
)

var allModules = sync.OnceValue(func() []kernels.Module {
	modules, err := kernels.Modules()
	if err != nil {
		panic(err) // They are in the program.
	}
	return modules
})

// Modules returns the PTX that training and scoring need in a precision.
func Modules(precision engine.Precision) []kernels.Module { return modules(precision, false) }

// EncoderModules returns a pretrained encoder's, which the driver need not compile for other runs.
func EncoderModules(precision engine.Precision) []kernels.Module { return modules(precision, true) }

func modules(precision engine.Precision, ofEncoder bool) []kernels.Module {
	return slices.DeleteFunc(slices.Clone(allModules()), func(m kernels.Module) bool {
		return strings.HasSuffix(m.Name, Formats[engine.BF16].suffix+".ptx") != (precision == engine.BF16) || strings.HasPrefix(m.Name, "encoder_") != ofEncoder
	})
}
