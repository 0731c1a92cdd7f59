package plan

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/kernels"
)

var update = flag.Bool("update", false, "rewrite the table in testdata")

var architectures = []int{70, 80, 86, 89, 90, 120}

// figures are what the compiler's output shows of one kernel on one architecture.
type figures struct {
	registers, shared, stack, spills int
	code                             []instruction
}

type instruction struct {
	address      int
	opcode, rest string
}

// TestStaticFigures compiles the committed PTX as a driver would.
func TestStaticFigures(t *testing.T) {
	home := os.Getenv("CUDA_SASS_HOME")
	if home == "" {
		t.Skip("set CUDA_SASS_HOME to a CUDA 12.9 toolkit with cuobjdump to check the machine code")
	}
	all := map[string][]figures{}
	for precision, format := range Formats {
		for _, module := range slices.Concat(Modules(precision), EncoderModules(precision)) {
			for _, architecture := range architectures {
				if architecture < format.Capability {
					continue
				}
				compiled := compile(t, home, module, fmt.Sprint("sm_", architecture))
				for _, name := range module.Kernels() {
					check(t, fmt.Sprint(name, " on sm_", architecture), compiled[name], isTiled(name))
					all[name] = append(all[name], compiled[name])
				}
			}
		}
	}
	const path = "../../testdata/registers.md"
	want := table(all)
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if kept, err := os.ReadFile(path); string(kept) != want {
		t.Errorf("%s (%v) is not this, which -update writes:\n%s", path, err, want)
	}
}

func isTiled(kernel string) bool { return regexp.MustCompile(`_\d+x\d+`).MatchString(kernel) }

func check(t *testing.T, what string, f figures, product bool) {
	if f.registers == 0 || len(f.code) == 0 {
		t.Fatalf("%s: found no figures in the compiler's output", what)
	}
	if f.spills != 0 || f.stack != 0 {
		t.Errorf("%s: %d bytes of spills and %d of stack", what, f.spills, f.stack)
	}
	// A tile's launch asks for the dynamic shared memory that the card has, and counts on no other.
	if f.shared > GrantedShared || product && f.shared > 0 {
		t.Errorf("%s: %d bytes of static shared memory", what, f.shared)
	}
	if n := count(f.code, "ATOM") + count(f.code, "RED."); n != 0 {
		t.Errorf("%s: %d atomic instructions", what, n)
	}
	if !product {
		return
	}
	loop := innerLoop(f.code)
	tensor := count(loop, "HMMA") > 0
	if tensor != strings.Contains(what, "_bf16") || tensor && (count(loop, "LDSM") == 0 || count(loop, "LDGSTS") == 0) {
		t.Errorf("%s: the inner loop has %d HMMA, %d LDSM and %d LDGSTS", what, count(loop, "HMMA"), count(loop, "LDSM"), count(loop, "LDGSTS"))
	}
	if share := productShare(f.code); !tensor && !(share >= 70) {
		t.Errorf("%s: FFMA is %.1f%% of the inner loop's %d instructions", what, share, len(loop))
	}
	if count(loop, "BAR") != 1 || count(loop, "LDG") == 0 {
		t.Errorf("%s: the inner loop has %d barriers and %d global loads", what, count(loop, "BAR"), count(loop, "LDG"))
	}
	for _, in := range loop {
		// ptxas puts loads into RZ, which load nothing, before asynchronous copies.
		kind, _, _ := strings.Cut(in.opcode, ".")
		if slices.Contains([]string{"LDG", "LDS", "LDGSTS"}, kind) && !strings.Contains(in.opcode, ".128") && !strings.HasPrefix(in.rest, " RZ,") {
			t.Errorf("%s: the inner loop has the narrow load %s", what, in.opcode)
		}
	}
}

func compile(t *testing.T, home string, module kernels.Module, architecture string) map[string]figures {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, module.Name), []byte(module.PTX), 0o600); err != nil {
		t.Fatal(err)
	}
	run := func(tool string, args ...string) string {
		cmd := exec.Command(filepath.Join(home, "bin", tool), args...)
		// cuobjdump looks for nvdisasm on the path.
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+filepath.Join(home, "bin"))
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", tool, err, out)
		}
		return string(out)
	}
	report := sections(run("ptxas", "-v", "-arch", architecture, "-o", "out.cubin", module.Name), "Compiling entry function '", "'")
	listing := sections(run("cuobjdump", "-sass", "out.cubin"), "Function : ", "\n")
	compiled := map[string]figures{}
	for name, text := range report {
		number := func(unit string) int {
			match := regexp.MustCompile(`(\d+) ` + unit).FindStringSubmatch(text)
			if match == nil {
				if unit != "bytes smem" { // ptxas leaves that out where it is 0.
					t.Fatalf("ptxas gave no %s for %s:\n%s", unit, name, text)
				}
				return 0
			}
			n, _ := strconv.Atoi(match[1])
			return n
		}
		compiled[name] = figures{
			registers: number("registers"), shared: number("bytes smem"), stack: number("bytes stack frame"),
			spills: number("bytes spill stores") + number("bytes spill loads"), code: disassemble(listing[name]),
		}
	}
	return compiled
}

// sections cuts a tool's output at each heading, which a kernel's name follows.
func sections(text, heading, endOfName string) map[string]string {
	parts := map[string]string{}
	for _, part := range strings.Split(text, heading)[1:] {
		name, body, _ := strings.Cut(part, endOfName)
		parts[name] = body
	}
	return parts
}

var sassLine = regexp.MustCompile(`/\*([0-9a-f]{4,})\*/\s+(?:@!?U?P\w+ )?([A-Z][\w.]*)([^;]*);`)

func disassemble(listing string) []instruction {
	var code []instruction
	for _, match := range sassLine.FindAllStringSubmatch(listing, -1) {
		address, _ := strconv.ParseInt(match[1], 16, 32)
		code = append(code, instruction{int(address), match[2], match[3]})
	}
	return code
}

// innerLoop returns all that lies between a backward branch and its target, for the branch that spans most products.
func innerLoop(code []instruction) []instruction {
	var best []instruction
	for end, in := range code {
		_, hex, found := strings.Cut(in.rest, "0x")
		target, err := strconv.ParseInt(strings.TrimSpace(hex), 16, 32)
		if !strings.HasPrefix(in.opcode, "BRA") || !found || err != nil || int(target) > in.address {
			continue
		}
		start := slices.IndexFunc(code, func(in instruction) bool { return in.address >= int(target) })
		if loop := code[start : end+1]; count(loop, "BAR") == 1 && countProducts(loop) > countProducts(best) {
			best = loop
		}
	}
	return best
}

func count(code []instruction, prefix string) int {
	n := 0
	for _, in := range code {
		if strings.HasPrefix(in.opcode, prefix) {
			n++
		}
	}
	return n
}

func countProducts(code []instruction) int { return count(code, "FFMA") + count(code, "HMMA") }

func productShare(code []instruction) float64 {
	loop := innerLoop(code)
	return 100 * float64(countProducts(loop)) / float64(len(loop))
}

func table(all map[string][]figures) string {
	text := "Read from ptxas 12.9.86 and its machine code, and not measured on a GPU. A cell's values are for sm_70 (in float32 only),\n" +
		"sm_80, sm_86, sm_89, sm_90 and sm_120. The share is that of FFMA or HMMA among the main loop's instructions.\n\n" +
		"| Kernel | Registers | Spills | Static shared bytes | Products, % |\n|---|---|---|---|---|\n"
	for _, name := range slices.Sorted(maps.Keys(all)) {
		var registers, shares []string
		spills, shared := 0, 0
		for _, f := range all[name] {
			registers, spills, shared = append(registers, strconv.Itoa(f.registers)), max(spills, f.spills), max(shared, f.shared)
			if isTiled(name) {
				shares = append(shares, fmt.Sprintf("%.0f", productShare(f.code)))
			}
		}
		text += fmt.Sprintf("| `%s` | %s | %d | %d | %s |\n", name, strings.Join(registers, " / "), spills, shared, strings.Join(shares, " / "))
	}
	return text
}
