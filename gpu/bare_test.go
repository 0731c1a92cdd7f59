//go:build gpu

package gpu

import (
	"bufio"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/kernels"
)

// bare runs any PTX on a device with no engine, in a context that ends with the test.
type bare struct {
	t *testing.T
	*device
}

func newBare(t *testing.T, ptx string) (bare, error) {
	dropContext(t)
	c, err := retain(0)
	must(t, err)
	c.users++
	b := bare{t, &device{gpuContext: c}}
	t.Cleanup(func() {
		_ = b.close(true) // A test of a fault leaves the device failed.
		dropContext(t)
	})
	must(t, b.do(func() error { return b.start(minStaging) }))
	return b, b.do(func() error { return b.load(kernels.Module{Name: t.Name(), PTX: ptx}) })
}

// buffer puts bytes on the device.
func (b bare) buffer(content []byte) uint64 {
	var memory plan.Pointer
	must(b.t, b.do(func() (err error) {
		if memory, err = b.alloc(len(content)); err != nil {
			return err
		}
		return b.upload(memory, content)
	}))
	return uint64(memory)
}

func (b bare) run(kernel string, grid [2]int, threads int, args ...uint64) error {
	return b.do(func() error {
		if err := b.launch(plan.Launch{Kernel: kernel, Grid: grid, Threads: threads, Args: args}); err != nil {
			return err
		}
		return b.wait()
	})
}

func (b bare) read(to []byte, from uint64) {
	must(b.t, b.do(func() error { return b.download(to, plan.Pointer(from)) }))
}

// counts is the stand-in's account of one launch.
type counts struct {
	Kernel         string
	Blocks         int
	All            totals
	MainLoop       totals `json:"main_loop"`
	Reads, Writes  traffic
	SharedRequests int `json:"shared_requests"`
}

type totals struct {
	Instructions, MMA, FMA int
	BankConflicts          int `json:"bank_conflicts"`
}

type traffic struct{ Requests, Bytes, Sectors, Lines int }

// count returns the counts of the launches that work makes and waits for.
func count(t *testing.T, work func()) (launches []counts) {
	path := filepath.Join(t.TempDir(), "counts")
	t.Setenv("STANDIN_COUNTS", path)
	work()
	t.Setenv("STANDIN_COUNTS", "")
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	for lines := bufio.NewScanner(file); lines.Scan(); {
		var launch counts
		must(t, json.Unmarshal(lines.Bytes(), &launch))
		launches = append(launches, launch)
	}
	return launches
}
