// Package parallel spreads a loop over the cores, with a result that does not depend on their number.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Parts cuts the range from 0 to n into one part for each core, and works on them side by side.
func Parts(n int, work func(from, to int)) {
	parts := min(runtime.GOMAXPROCS(0), n)
	if parts == 1 {
		work(0, n)
		return
	}
	var workers sync.WaitGroup
	for part := range parts {
		workers.Go(func() { work(n*part/parts, n*(part+1)/parts) })
	}
	workers.Wait()
}

// Each calls work for each index below n, and returns the error of the lowest one that fails.
// The cores take short runs of indices in turn, since one image may cost a hundred times what another does.
func Each(n int, work func(i int) error) error {
	var (
		lock            sync.Mutex
		taken, failedAt atomic.Int64
		failure         error
	)
	failedAt.Store(int64(n))
	run := int64(n/(64*runtime.GOMAXPROCS(0)) + 1)
	Parts(n, func(_, _ int) {
		for end := taken.Add(run); end-run < failedAt.Load(); end = taken.Add(run) {
			for i := end - run; i < min(end, failedAt.Load()); i++ {
				if err := work(int(i)); err != nil {
					lock.Lock()
					if i < failedAt.Load() {
						failedAt.Store(i)
						failure = err
					}
					lock.Unlock()
				}
			}
		}
	})
	return failure
}

// For is Each for work that cannot fail.
func For(n int, work func(i int)) {
	_ = Each(n, func(i int) error {
		work(i)
		return nil
	})
}
