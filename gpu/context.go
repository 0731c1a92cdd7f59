//go:build gpu

package gpu

import (
	"bytes"
	"cmp"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"gorgonia.org/cu"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/kernels"
)

// Count returns the number of CUDA devices. Where there is none, the error says why.
func Count() (int, error) {
	err := driver.Load()
	if _, answered := driver.Code(err); err != nil && !answered {
		return 0, fmt.Errorf("no NVIDIA driver (%w); %s", err, installDriver)
	}
	if err != nil {
		return 0, explain(err)
	}
	if v := cu.Version(); v < kernels.OldestDriver {
		return 0, fmt.Errorf("the NVIDIA driver is too old (it runs CUDA %d.%d, and the kernels need %d.0); %s", v/1000, v%1000/10, kernels.OldestDriver/1000, updateDriver)
	}
	count, err := cu.NumDevices()
	if err == nil && count == 0 {
		err = driver.NoDevice
	}
	return count, explain(err)
}

// gpuContext is a GPU's primary context with the kernels loaded, which its engines share.
// It is slow to make, and a study opens hundreds of engines, so it outlives them unless one fails.
type gpuContext struct {
	ordinal    int
	name       string
	capability int // ten times the compute capability
	card       plan.Card
	// loaded has the first name of each list of modules that is.
	loaded  map[string]bool
	handle  cu.Device
	context cu.CUContext
	modules []cu.Module
	// functions holds a cu.Function by name. One precision may be loaded while an engine runs the other.
	functions sync.Map
	users     int
	failed    bool
}

var (
	contexts = map[int]*gpuContext{}
	// lifecycle guards contexts. It also keeps one engine's allocations and frees, which may
	// synchronise the whole context, away from another engine's stream capture.
	lifecycle sync.Mutex
	// poison is the first sticky error, after which CUDA is of no use to this process.
	poison atomic.Int64
)

// Release gives up every GPU that has no open engine. One in exclusive mode can then serve another process.
func Release() (err error) {
	lifecycle.Lock()
	defer lifecycle.Unlock()
	for _, c := range contexts {
		if c.users == 0 {
			err = cmp.Or(err, c.destroy())
		}
	}
	return explain(err)
}

// acquire returns the context of a GPU, with these modules of a precision. The caller holds lifecycle, as it does for release.
func acquire(ordinal int, precision engine.Precision, modules []kernels.Module) (*gpuContext, error) {
	if code := driver.Error(poison.Load()); code != 0 {
		return nil, fmt.Errorf("CUDA cannot be used again in this process, since %w", lost(code))
	}
	c, ok := contexts[ordinal]
	if !ok {
		var err error
		if c, err = retain(ordinal); err != nil {
			return nil, err
		}
		contexts[ordinal] = c
	}
	if c.capability < plan.Formats[precision].Capability {
		return nil, fmt.Errorf("%w, and %s has %d.%d; use float32, or another GPU", engine.ErrNoBF16, c.name, c.capability/10, c.capability%10)
	}
	if c.users++; !c.loaded[modules[0].Name] {
		if err := c.do(func() error { return c.load(modules...) }); err != nil {
			_ = c.release(true) // The first failure is the one to report.
			return nil, err
		}
		c.loaded[modules[0].Name] = true
	}
	return c, nil
}

// release gives the GPU's memory back to other programs if the last engine leaves after a failure.
func (c *gpuContext) release(failed bool) error {
	c.users, c.failed = c.users-1, c.failed || failed
	if c.users > 0 || !c.failed {
		return nil
	}
	return c.destroy()
}

func (c *gpuContext) destroy() error {
	delete(contexts, c.ordinal)
	err := c.do(func() (err error) {
		for _, module := range c.modules {
			err = cmp.Or(err, module.Unload())
		}
		return err
	})
	return cmp.Or(err, c.handle.ReleasePrimaryCtx())
}

// retain takes a reference to the primary context of a GPU that can run the kernels.
func retain(ordinal int) (*gpuContext, error) {
	count, err := Count()
	if err != nil {
		return nil, err
	}
	if ordinal < 0 || ordinal >= count {
		return nil, fmt.Errorf("no CUDA device %d; choose from cuda:0 to cuda:%d", ordinal, count-1)
	}
	handle, err := cu.GetDevice(ordinal)
	if err != nil {
		return nil, explain(err)
	}
	name, nameErr := handle.Name()
	major, majorErr := handle.Attribute(cu.ComputeCapabilityMajor)
	minor, minorErr := handle.Attribute(cu.ComputeCapabilityMinor)
	multiprocessors, countErr := handle.Attribute(cu.MultiprocessorCount)
	shared, sharedErr := handle.Attribute(driver.SharedLimit)
	if err := cmp.Or(nameErr, majorErr, minorErr, countErr, sharedErr); err != nil {
		return nil, explain(err)
	}
	if 10*major+minor < kernels.OldestCapability {
		return nil, fmt.Errorf("the GPU is too old (%s has compute capability %d.%d, and the kernels need %d.0); use another, or the CPU", name, major, minor, kernels.OldestCapability/10)
	}
	context, err := handle.RetainPrimaryCtx()
	if err != nil {
		return nil, explain(err)
	}
	return &gpuContext{
		ordinal: ordinal, name: fmt.Sprintf("cuda:%d (%s)", ordinal, name), capability: 10*major + minor,
		card:   plan.Card{Multiprocessors: multiprocessors, Shared: shared},
		handle: handle, context: context, loaded: map[string]bool{},
	}, nil
}

// do runs work with the context current. A context belongs to a thread, so the goroutine stays on
// its thread meanwhile. That costs less than waking a thread of our own for each step.
func (c *gpuContext) do(work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cu.PushCurrentCtx(c.context); err != nil {
		return err
	}
	err := work()
	if code, _ := driver.Code(err); code.Sticky() {
		poison.CompareAndSwap(0, int64(code))
	}
	_, popErr := cu.PopCurrentCtx()
	return cmp.Or(err, popErr)
}

// load has the driver compile PTX for this GPU.
func (c *gpuContext) load(sources ...kernels.Module) error {
	// cu hands the log's address over as an integer, so Go must not move it.
	log := make([]byte, 4096)
	var pinner runtime.Pinner
	pinner.Pin(&log[0])
	defer pinner.Unpin()

	for _, source := range sources {
		module, err := cu.LoadDataEx(source.PTX, &cu.JITErrorLogBuffer{Buffer: log})
		if err != nil {
			text, _, _ := bytes.Cut(log, []byte{0})
			if words := strings.Fields(string(text)); len(words) > 0 {
				return fmt.Errorf("%w; the driver's compiler said of %s: %s", explain(err), source.Name, strings.Join(words, " "))
			}
			return explain(err)
		}
		c.modules = append(c.modules, module)
		for _, name := range source.Kernels() {
			function, err := module.Function(name)
			if err != nil {
				return explain(err)
			}
			c.functions.Store(name, function)
		}
	}
	return nil
}
