package memory

import (
	"fmt"
	"math"
	"runtime/debug"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestResourceLimitsCountWhatIsMapped(t *testing.T) {
	const room, far = 512 << 20, 1 << 50
	for resource, name := range map[int]string{unix.RLIMIT_DATA: "ulimit -d", unix.RLIMIT_AS: "ulimit -v"} {
		t.Run(name, func(t *testing.T) {
			var before unix.Rlimit
			if err := unix.Getrlimit(resource, &before); err != nil || before.Cur <= math.MaxInt64 {
				t.Skip("the limit is already set")
			}
			set := func(size uint64) {
				if err := unix.Setrlimit(resource, &unix.Rlimit{Cur: size, Max: before.Max}); err != nil {
					t.Fatal(err)
				}
			}
			defer set(before.Cur)
			defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
			set(far)
			_, held := usage()
			for _, l := range resourceLimits() {
				if l.size == far {
					set(uint64(l.outside + held + room))
				}
			}
			if err := Check("half", room/4); err != nil {
				t.Error(err)
			}
			if err := Check("more", room*5/4); !strings.Contains(fmt.Sprint(err), name) {
				t.Errorf("got %v, want a refusal by %s", err, name)
			}
			t.Setenv("GOMEMLIMIT", "")
			SetSoftLimit()
			if soft := debug.SetMemoryLimit(-1); soft < room/2 || soft > held+room {
				t.Errorf("the soft limit is %d, with room for %d", soft, room)
			}
		})
	}
}
