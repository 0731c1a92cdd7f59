package memory

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// resourceLimits count all that is mapped, whether or not it was ever touched.
func resourceLimits() (found []limit) {
	var space, data unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &space) != nil || unix.Getrlimit(unix.RLIMIT_DATA, &data) != nil || min(space.Cur, data.Cur) > math.MaxInt64 {
		return nil
	}
	var spacePages, dataPages, other int64
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(text), &spacePages, &other, &other, &other, &other, &dataPages) // Go's own count stands in.
	}
	mapped, _ := usage()
	add := func(name string, size uint64, pages, slack int64) {
		if size <= math.MaxInt64 {
			found = append(found, limit{name, int64(size), max(0, pages*int64(os.Getpagesize())-mapped) + slack})
		}
	}
	// Go reserves addresses in such units, and so does the C library for each thread.
	const arena = 64 << 20
	threads, stack := comingCThreads()
	add("the process's address space limit (ulimit -v)", space.Cur, spacePages, arena+threads*(arena+stack))
	add("the process's data limit (ulimit -d)", data.Cur, dataPages, threads*stack)
	return found
}

// comingCThreads returns how many more threads the C library is likely to start for Go, and the stack of each.
// In pure Go there are none, and stacks are small.
func comingCThreads() (count, stack int64) {
	if !usesCgo() {
		return 0, 0
	}
	const besideProcessors, defaultStack = 6, 2 << 20
	var size unix.Rlimit
	if stack = defaultStack; unix.Getrlimit(unix.RLIMIT_STACK, &size) == nil && size.Cur <= math.MaxInt32 {
		stack = int64(size.Cur)
	}
	started, _ := runtime.ThreadCreateProfile(nil)
	return int64(max(0, runtime.GOMAXPROCS(0)+besideProcessors-started)), stack
}

var usesCgo = sync.OnceValue(func() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})
})
