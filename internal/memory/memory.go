// Package memory compares a need with what the process may still take. Go cannot recover from an
// allocation that fails, so whatever is large is checked first.
package memory

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// ErrNotEnough is in every refusal of Check.
var ErrNotEnough = errors.New("not enough memory")

// negligible is the size of a need that is not worth a look at the limits.
const negligible = 1 << 20

// runtimeShare is left for the small things that the process allocates with no check.
const runtimeShare = 16 << 20

// limit is one bound on the process's memory.
type limit struct {
	name string
	size int64
	// outside is what counts toward it beside the memory that Go has mapped.
	outside int64
}

func limits() []limit { return append(resourceLimits(), residentLimits()...) }

// residentLimits have a size of 0 where there is none.
var residentLimits = sync.OnceValue(func() []limit {
	machine, _ := memlimit.FromSystem()
	container, _ := memlimit.FromCgroup()
	return []limit{{name: "the machine's memory", size: int64(machine)}, {name: "the container's or job's limit (cgroup)", size: int64(container)}}
})

// forGo returns how much of the limit the Go runtime can have.
func (l limit) forGo() int64 { return l.size - l.outside - runtimeShare }

// Check returns an error if so many further bytes won't fit. what is a noun phrase, such as "the model".
// It collects the garbage where that makes the room, so call it just before allocating. A need under 1 MiB
// always passes. Other processes' memory does not count, since it may be given back.
func Check(what string, bytes int64) error {
	if bytes < negligible {
		return nil
	}
	return tightest(limits()).check(what, bytes)
}

// CheckFile is Check for so many copies of a file. It leaves a file that is not there to its reader.
func CheckFile(path string, copies int64) error {
	if info, err := os.Stat(path); err == nil {
		return Check("reading "+path, copies*info.Size())
	}
	return nil
}

func (l limit) check(what string, bytes int64) error {
	if _, held := usage(); bytes <= l.forGo()-held {
		return nil
	}
	debug.FreeOSMemory()
	_, held := usage()
	if left := l.forGo() - held; bytes > left {
		return fmt.Errorf("%w: %s would take %s, and %s is left of %s of %s", ErrNotEnough, what, format(bytes), format(max(0, left)), l.name, format(l.size))
	}
	return nil
}

// SetSoftLimit makes the collector keep the process below its tightest limit, where it would otherwise
// let the heap grow to twice what is alive. The variable GOMEMLIMIT overrides it.
func SetSoftLimit() {
	if os.Getenv("GOMEMLIMIT") == "" {
		// The rest is for what is allocated while a collection runs.
		debug.SetMemoryLimit(max(negligible, tightest(limits()).forGo()/8*7))
	}
}

// Settle is for a process that has read its data. It keeps the garbage of a long run from growing as large as
// that data, which holds no pointers and so costs a collection nothing. The variable GOGC overrides it.
func Settle() {
	const garbage, leastPercent = 128 << 20, 5
	if _, held := usage(); held < 2*garbage || os.Getenv("GOGC") != "" {
		return
	}
	debug.FreeOSMemory()
	_, held := usage()
	debug.SetGCPercent(int(min(max(100*garbage/held, leastPercent), 100)))
}

func tightest(all []limit) limit {
	least := limit{name: "the address space", size: math.MaxInt}
	for _, l := range all {
		if l.size > 0 && l.forGo() < least.forGo() {
			least = l
		}
	}
	return least
}

// usage returns the memory that Go has mapped, and the part of that which it cannot use again as it is.
func usage() (mapped, held int64) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	mapped = int64(samples[0].Value.Uint64())
	return mapped, mapped - int64(samples[1].Value.Uint64()+samples[2].Value.Uint64())
}

func format(bytes int64) string {
	size, units := float64(bytes)/(1<<20), []string{"MiB", "GiB", "TiB", "PiB", "EiB"}
	for size >= 999.5 {
		size, units = size/1024, units[1:]
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}
