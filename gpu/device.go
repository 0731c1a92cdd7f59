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

func (d *device) launch(launches ...plan.Launch) error {
	for _, l := range launches {
		args := make([]unsafe.Pointer, len(l.Args))
		for i := range args {
			args[i] = unsafe.Pointer(&l.Args[i])
		}
		function, ok := d.functions.Load(l.Kernel)
		if !ok {
			return fmt.Errorf("there is no kernel %s", l.Kernel)
		}
		if l.Shared > plan.GrantedShared {
			if err := driver.AllowShared(function.(cu.Function), l.Shared); err != nil {
				return err
			}
		}
		if err := function.(cu.Function).Launch(l.Grid[0], l.Grid[1], 1, l.Threads, 1, 1, l.Shared, d.stream, args); err != nil {
			return err
		}
	}
	return nil
}

func (d *device) capture(launches []plan.Launch) (*driver.Graph, error) {
	graph, err := driver.Capture(d.stream, func() error { return d.launch(launches...) })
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
