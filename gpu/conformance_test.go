//go:build gpu

package gpu

import (
	"errors"
	"regexp"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/conformance"
	"github.com/trish-gpu/trish-gpu/internal/conformance/conformancetest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

func opener(precision engine.Precision) conformance.Opener {
	return func(cfg engine.Config) (engine.Trainer, error) {
		cfg.Precision = precision
		return Open(cfg, 0)
	}
}

func TestConformance(t *testing.T) {
	eachPrecision(t, func(t *testing.T, precision engine.Precision) { conformancetest.Run(t, opener(precision)) })
}

// A kernel case launches these in its variants, whatever its usual step does.
var variantKernels = regexp.MustCompile(`_\d+x\d+|^finish_`)

// catches reports whether a case fails. It ends one whose step lacks the kernel as soon as that opens, since
// running those would take most of the test's time.
func catches(c conformance.Case, precision engine.Precision, kernel string) bool {
	needed := c.Group == "kernel" && variantKernels.MatchString(kernel)
	result := c.Run(func(cfg engine.Config) (engine.Trainer, error) {
		e, err := opener(precision)(cfg)
		if err != nil || needed {
			return e, err
		}
		if cfg.Mode() != program.Inference {
			needed = slices.ContainsFunc(e.(*cudaEngine).plan.Step(), func(l plan.Launch) bool { return l.Kernel == kernel })
		}
		if !needed {
			return nil, errors.Join(errors.New("the kernel is not launched"), e.Close())
		}
		return e, nil
	})
	return needed && result.Err != nil
}

// The check command runs these same cases.
func TestTheSuiteCatchesAnyWrongKernel(t *testing.T) {
	needStandIn(t)
	if testing.Short() {
		t.Skip("the wrong kernels are left out by -short")
	}
	// The paper's networks are slow, and the small cases must catch every kernel without them.
	cases := slices.DeleteFunc(conformance.Cases(), func(c conformance.Case) bool { return c.Group == "paper" })
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		for _, kernel := range kernelsOf(precision) {
			t.Run(kernel, func(t *testing.T) {
				t.Setenv("STANDIN_BREAK", kernel)
				defer recoverFromFault(t)
				i := slices.IndexFunc(cases, func(c conformance.Case) bool { return catches(c, precision, kernel) })
				if i < 0 {
					t.Fatal("every case passes")
				}
				// The case that caught one kernel is the likeliest to catch the next.
				cases = slices.Concat(cases[i:i+1], cases[:i], cases[i+1:])
			})
		}
	})
}
