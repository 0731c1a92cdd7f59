//go:build gpu

package gpu

import (
	"math"
	"testing"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
)

// The other tests mean something only while the stand-in refuses what a real driver would.
func TestStandInIsStrict(t *testing.T) {
	needStandIn(t)
	t.Setenv("STANDIN_QUIET", "1")
	t.Cleanup(func() { recoverFromFault(t) })
	e := start(t, smallCNN(t), 0).(*cudaEngine)
	defer e.Close()
	d, host := e.device, make([]byte, 8)
	altered := func(alter func(*plan.Launch)) func() error {
		return func() error {
			l := e.plan.Backpropagation()[0]
			alter(&l)
			return d.launch(l)
		}
	}
	inCapture := func(work func() error) func() error {
		return func() error {
			_, err := driver.Capture(d.stream, work)
			return err
		}
	}
	must(t, d.do(altered(func(l *plan.Launch) { l.Args[3] = 0 }))) // a gather of no values
	for name, misuse := range map[string]func() error{
		"an empty grid":        altered(func(l *plan.Launch) { l.Grid[0] = 0 }),
		"a grid too tall":      altered(func(l *plan.Launch) { l.Grid[1] = 1 << 16 }),
		"a block too large":    altered(func(l *plan.Launch) { l.Threads *= 2 }),
		"an unknown kernel":    altered(func(l *plan.Launch) { l.Kernel = "none" }),
		"a host pointer":       altered(func(l *plan.Launch) { l.Args[0] = uint64(uintptr(unsafe.Pointer(&d.staging.memory[0]))) }),
		"a size past 32 bits":  altered(func(l *plan.Launch) { l.Args[3] = 1 << 32 }),
		"a wait in a capture":  inCapture(d.wait),
		"a copy in a capture":  inCapture(func() error { return d.download(host, e.plan.Weights) }),
		"a copy past a buffer": func() error { return d.upload(e.plan.Weights, make([]byte, 4*e.plan.Size+1)) },
		"memory that can move": func() error {
			return cu.MemcpyHtoDAsync(cu.DevicePtr(e.plan.Weights), unsafe.Pointer(&host[0]), 8, d.stream)
		},
		"freeing a wrong place": func() error { return cu.MemFree(cu.DevicePtr(e.plan.Weights + 4)) },
	} {
		if d.do(misuse) == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	if d.wait() == nil {
		t.Error("a call with no current context was accepted")
	}
	fresh := make([]float32, 1)
	must(t, d.do(func() error { return d.download(sliceBytes(fresh), e.plan.Scores) }))
	if !math.IsNaN(float64(fresh[0])) {
		t.Errorf("memory that was never written holds %g", fresh[0])
	}
}
