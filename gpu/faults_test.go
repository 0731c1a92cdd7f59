//go:build gpu

package gpu

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
)

// probePTX wraps instructions in a kernel of two warps. %global is 4 bytes further for each thread,
// and so is %shared. Both buffers have 1,024 bytes. %first is true in the first thread alone.
func probePTX(target int, body string) string {
	return fmt.Sprintf(`.version 8.0
.target sm_%d
.address_size 64
.visible .entry probe(.param .u64 buffer) .maxntid 64, 1, 1 {
	.reg .pred %%first; .reg .b32 %%t, %%shared, %%x; .reg .b64 %%base, %%global;
	.shared .align 16 .b8 tile[1024];
	ld.param.u64 %%base, [buffer];
	mov.u32 %%t, %%tid.x;
	setp.eq.u32 %%first, %%t, 0;
	mad.wide.u32 %%global, %%t, 4, %%base;
	mad.lo.u32 %%shared, %%t, 4, tile;
	%s
}`, target, body)
}

func runProbe(t *testing.T, blocks int, body string) error {
	needStandIn(t)
	t.Setenv("STANDIN_CAPABILITY", "80")
	b, err := newBare(t, probePTX(80, body))
	must(t, err)
	return b.run("probe", [2]int{blocks, 1}, 64, b.buffer(make([]byte, 1024)))
}

func TestTheExecutorFindsEachFault(t *testing.T) {
	const (
		launchFailed = 719
		copyOne      = "@%first cp.async.cg.shared.global [tile], [%base], 16, 16; cp.async.commit_group;"
	)
	for _, test := range []struct {
		name, body string
		blocks     int
		want       driver.Error
	}{
		{"a load past a buffer", "ld.global.u32 %x, [%global+772];", 1, driver.IllegalAddress},
		{"a store before a buffer", "st.global.u32 [%global+-4], %t;", 1, driver.IllegalAddress},
		{"a store past a shared variable", "st.shared.u32 [%shared+772], %t;", 1, driver.IllegalAddress},
		{"a copy from past a buffer", "@%first cp.async.cg.shared.global [tile], [%base+1024], 16, 16;", 1, driver.IllegalAddress},
		{"a misaligned global load", "ld.global.v2.u32 {%x, %t}, [%global];", 1, driver.MisalignedAddress},
		{"a misaligned shared store", "st.shared.u32 [%shared+2], %t;", 1, driver.MisalignedAddress},
		{"shared memory never written", "ld.shared.u32 %x, [%shared];", 1, launchFailed},
		{"shared memory of the block before", "mov.u32 %x, %ctaid.x; setp.eq.u32 %first, %x, 0; @%first st.shared.u32 [%shared], %t; ld.shared.u32 %x, [%shared];", 2, launchFailed},
		{"a load after another thread's store", "@%first st.shared.u32 [tile], %t; ld.shared.u32 %x, [tile];", 1, launchFailed},
		{"a store after another thread's load", "@%first st.shared.u32 [tile], %t; bar.sync 0; ld.shared.u32 %x, [tile]; @%first st.shared.u32 [tile], 1;", 1, launchFailed},
		{"two values stored to one place", "st.shared.u32 [tile], %t;", 1, launchFailed},
		{"a load before the wait", copyOne + "cp.async.wait_group 1; bar.sync 0; ld.shared.u32 %x, [tile];", 1, launchFailed},
		{"a wait with no barrier", copyOne + "bar.sync 0; cp.async.wait_group 0; ld.shared.u32 %x, [tile];", 1, launchFailed},
		{"two blocks storing to one place", "st.global.u32 [%global], %t;", 2, launchFailed},
		{"a global load after another thread's store", "st.global.u32 [%global], %t; ld.global.u32 %x, [%global+4];", 1, launchFailed},
		{"a thread that leaves before a barrier", "@%first ret; bar.sync 0;", 1, launchFailed},
		{"warps at different barriers", "setp.lt.u32 %first, %t, 32; @%first bra other; bar.sync 0; ret;\nother: bar.sync 0;", 1, launchFailed},

		{"no fault: a barrier between store and load", "@%first st.shared.u32 [tile], %t; bar.sync 0; ld.shared.u32 %x, [tile];", 2, 0},
		{"no fault: one value stored by all", "st.shared.u32 [tile], 7;", 1, 0},
		{"no fault: a wait and a barrier", copyOne + "cp.async.wait_group 0; bar.sync 0; ld.shared.u32 %x, [tile];", 1, 0},
		{"no fault: a copy of no bytes from nowhere", "@%first cp.async.cg.shared.global [tile], [%base+4096], 16, 0;", 1, 0},
		{"no fault: lanes that meet again", "@%first bra late;\nback: bar.sync 0; ret;\nlate: bra back;", 1, 0},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Setenv("STANDIN_QUIET", "1")
			err := runProbe(t, test.blocks, test.body)
			if code, _ := driver.Code(err); code != test.want || (err == nil) != (test.want == 0) {
				t.Errorf("got %v, want the code %d", err, test.want)
			}
		})
	}
}

func TestDynamicSharedMemoryHasItsLimits(t *testing.T) {
	needStandIn(t)
	t.Setenv("STANDIN_QUIET", "1")
	t.Setenv("STANDIN_CAPABILITY", "86")
	const invalidValue, limit = 1, 99 << 10
	ptx := strings.Replace(probePTX(80, "st.shared.u32 [more+65536], 7;"), ".visible", ".extern .shared .align 16 .b8 more[];\n.visible", 1)
	// The probe has 1,024 static bytes. The launch of the first size does not ask to be allowed it.
	for bytes, want := range map[int]driver.Error{
		plan.GrantedShared: invalidValue, 65536: driver.IllegalAddress, 65540: 0, limit - 1024: 0, limit - 1023: invalidValue,
	} {
		t.Run(fmt.Sprint(bytes), func(t *testing.T) {
			b, err := newBare(t, ptx)
			must(t, err)
			l := plan.Launch{Kernel: "probe", Grid: [2]int{1, 1}, Threads: 64, Shared: bytes, Args: []uint64{0}}
			err = b.do(func() error { return cmp.Or(b.launch(l), b.wait()) })
			if code, _ := driver.Code(err); code != want || (err == nil) != (want == 0) {
				t.Errorf("got %v, want the code %d", err, want)
			}
		})
	}
}

func TestTheExecutorRefusesWhatItDoesNotKnow(t *testing.T) {
	needStandIn(t)
	t.Setenv("STANDIN_CAPABILITY", "70")
	for want, ptx := range map[string]string{
		"line 12: unknown instruction atom.global.add.u32": probePTX(70, "atom.global.add.u32 %x, [%base], 1;"),
		"unknown instruction add.sat.s32":                  probePTX(70, "add.sat.s32 %x, %t, %t;"),
		"unknown instruction add.s32 with 2 operands":      probePTX(70, "add.s32 %x, %t;"),
		"unknown operand %clock":                           probePTX(70, "mov.u32 %x, %clock;"),
		"unknown label":                                    probePTX(70, "bra nowhere;"),
		"unknown declaration":                              probePTX(70, ".local .b8 stack[8];"),
		"too much shared memory":                           probePTX(70, ".shared .align 4 .b8 more[48129]; mov.u32 %x, more;"),
		"cp.async.wait_all needs sm_80":                    probePTX(70, "cp.async.wait_all;"),
		"the PTX is for sm_80":                             probePTX(80, ""),
		"the source ends inside the kernel":                strings.TrimSuffix(probePTX(70, ""), "}"),
	} {
		t.Run(want, func(t *testing.T) {
			if _, err := newBare(t, ptx); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestTheCountersOnKnownRequests(t *testing.T) {
	got := count(t, func() {
		must(t, runProbe(t, 1, `
			ld.global.u32 %x, [%global+16];
			ld.global.u32 %x, [%base];
			st.shared.u32 [%shared], %t;
			bar.sync 0;
			mad.wide.u32 %global, %t, 16, %base;
			st.global.u32 [%global], %t;
			mad.lo.u32 %shared, %t, 16, tile;
			st.shared.u32 [%shared], %t;
			ret;`))
	})
	want := counts{
		Kernel: "probe", Blocks: 1, All: totals{Instructions: 2 * 14, BankConflicts: 2 * 3}, SharedRequests: 2 * 2,
		Reads:  traffic{Requests: 2 * 2, Bytes: 2 * (128 + 4), Sectors: 2 * (5 + 1), Lines: 2 * (2 + 1)},
		Writes: traffic{Requests: 2, Bytes: 2 * 128, Sectors: 2 * 16, Lines: 2 * 4},
	}
	if len(got) != 1 || got[0] != want {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

// The stand-in must run the text that it is handed, and no copy of its own.
func TestTheStandInRunsThePTXThatItIsGiven(t *testing.T) {
	needStandIn(t)
	ptx, err := os.ReadFile("../kernels/ptx/gather.ptx")
	must(t, err)
	for operation, want := range map[string]float32{"mul.rn.f32": 15, "sub.rn.f32": 2} {
		t.Run(operation, func(t *testing.T) {
			b, err := newBare(t, strings.ReplaceAll(string(ptx), "mul.rn.f32", operation))
			must(t, err)
			part, got := plan.Part{Count: 1}, make([]float32, 4)
			out := b.buffer(sliceBytes(got))
			must(t, b.run("gather_bytes", [2]int{1, 1}, plan.Block, out, b.buffer([]byte{5}),
				b.buffer(append(valueBytes(&part), 0, 0, 0, 0)), 1, 4, uint64(math.Float32bits(3)), 0, 0, 1, 1, 0, 0, 0))
			if b.read(sliceBytes(got), out); got[0] != want {
				t.Errorf("got %g, want %g", got[0], want)
			}
		})
	}
}
