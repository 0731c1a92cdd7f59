//go:build gpu

package gpu

import (
	"cmp"
	"fmt"
	"slices"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
)

// device is one engine's stream on a GPU, with all that was allocated for it. Everything goes through
// that stream, so everything happens in order. Every method but close must be called inside do.
type device struct {
	*gpuContext
	stream   cu.Stream
	staging  staging
	releases []func() error
}

func (d *device) onClose(release func() error) { d.releases = append(d.releases, release) }

// start makes the stream and its staging buffer.
func (d *device) start(stagingBytes int) (err error) {
	if d.stream, err = cu.MakeStream(cu.NonBlocking); err != nil {
		return err
	}
	d.onClose(d.stream.Destroy)
	if d.staging.memory, err = driver.AllocPinned(stagingBytes); err != nil {
		return err
	}
	d.onClose(func() error { return cu.MemFreeHost(unsafe.Pointer(&d.staging.memory[0])) })
	return nil
}

// alloc returns null for no bytes, which the driver would refuse.
func (d *device) alloc(size int) (plan.Pointer, error) {
	if size == 0 {
		return 0, nil
	}
	memory, err := cu.MemAlloc(int64(size))
	if err != nil {
		return 0, err
	}
	d.onClose(func() error { return cu.MemFree(memory) })
	return plan.Pointer(memory), nil
}

// allocAll lets a plan ask for all its memory, even once that has run out, so that the error can say how much it needs.
func (d *device) allocAll(needs string, makePlan func(alloc func(size int) plan.Pointer) error) error {
	var failure error
	total := 0
	err := makePlan(func(size int) (memory plan.Pointer) {
		if total += size; failure == nil {
			memory, failure = d.alloc(size)
		}
		return memory
	})
	if code, _ := driver.Code(failure); code == driver.OutOfMemory {
		return fmt.Errorf("the GPU is out of memory (%s %d MB); %s", needs, (total+1e6-1)/1e6, freeMemory)
	}
	return cmp.Or(err, failure)
}

func (d *device) function(kernel string) (cu.Function, error) {
	function, ok := d.functions.Load(kernel)
	if !ok {
		return cu.Function{}, fmt.Errorf("there is no kernel %s", kernel)
	}
	return function.(cu.Function), nil
}

// allowShared asks for the shared memory that is not granted unasked.
func (d *device) allowShared(launches []plan.Launch) error {
	for _, l := range launches {
		function, err := d.function(l.Kernel)
		if err == nil && l.Shared > plan.GrantedShared {
			err = driver.AllowShared(function, l.Shared)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *device) enqueue(launches []plan.Launch) error {
	for _, l := range launches {
		args := make([]unsafe.Pointer, len(l.Args))
		for i := range args {
			args[i] = unsafe.Pointer(&l.Args[i])
		}
		function, err := d.function(l.Kernel)
		if err == nil {
			err = function.Launch(l.Grid[0], l.Grid[1], 1, l.Threads, 1, 1, l.Shared, d.stream, args)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *device) launch(launches ...plan.Launch) error {
	if err := d.allowShared(launches); err != nil {
		return err
	}
	return d.enqueue(launches)
}

// record returns a graph that the caller destroys. NVIDIA does not say that a kernel's limits may change during a capture.
func (d *device) record(launches []plan.Launch) (*driver.Graph, error) {
	if err := d.allowShared(launches); err != nil {
		return nil, err
	}
	return driver.Capture(d.stream, func() error { return d.enqueue(launches) })
}

func (d *device) capture(launches []plan.Launch) (*driver.Graph, error) {
	graph, err := d.record(launches)
	if err == nil {
		d.onClose(graph.Destroy)
	}
	return graph, err
}

// close frees all that it can, even after a failure, and returns the first.
func (d *device) close(failed bool) error {
	err := d.do(func() (err error) {
		if d.stream != cu.NoStream {
			err = d.wait()
		}
		for _, release := range slices.Backward(d.releases) {
			err = cmp.Or(err, release())
		}
		return err
	})
	return cmp.Or(err, d.release(failed || err != nil))
}
