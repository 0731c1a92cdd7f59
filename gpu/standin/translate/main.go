// Command translate turns PTX on standard input into the listing that the stand-in driver executes.
// It knows PTX's syntax, and leaves the meaning of each instruction to the driver.
//
// Every operand becomes the number of a plane, which holds one 32-bit word for each lane of a warp.
// A 64-bit value has two planes in a row, and a predicate is a mask in its plane's first word.
// A listing has one record on each line:
//
//	target CAPABILITY
//	kernel NAME THREADS PLANES
//	parameter PLANE BYTES POINTER
//	constant PLANE WORD
//	special PLANE NAME
//	shared BYTES
//	instruction LINE FORM COUNTED LOOP GUARD NEGATED OFFSET OFFSET OPERAND...
//
// The nth shared variable lies at n·2^18, from n = 1, so that no overrun reaches another. One of 0 bytes is dynamic.
// A branch's operand is the number of an instruction. LOOP marks a product's main loop.
package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
)

func main() {
	out := bufio.NewWriter(os.Stdout)
	source, err := io.ReadAll(os.Stdin)
	if err == nil {
		err = translate(out, string(source))
	}
	if err != nil {
		fmt.Println(err) // The driver reads one stream, and makes this its compiler's log.
		os.Exit(1)
	}
	if out.Flush() != nil {
		os.Exit(1)
	}
}

func translate(out io.Writer, source string) error {
	m, err := parse(source)
	if err != nil {
		return err
	}
	kernels := make([]*kernel, len(m.entries))
	for i, e := range m.entries {
		if kernels[i], err = lower(e, m.shared); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	fmt.Fprintln(out, "target", m.capability)
	for _, k := range kernels {
		k.write(out)
	}
	return nil
}

func (k *kernel) write(out io.Writer) {
	fmt.Fprintln(out, "kernel", k.name, k.threads, k.planes)
	for _, p := range k.parameters {
		// No kernel takes a 64-bit integer that is not an address.
		fmt.Fprintln(out, "parameter", p.plane, p.bits/8, bit(p.kind == "u64"))
	}
	for _, record := range k.records {
		fmt.Fprintln(out, record)
	}
	loop := mainLoop(k.code)
	for i, in := range k.code {
		fmt.Fprint(out, "instruction ", in.line, " ", in.form, " ", bit(!in.implied), bit(loop[i]), in.guard, bit(in.negated), in.offsets[0], in.offsets[1])
		for _, operand := range in.operands {
			fmt.Fprint(out, " ", operand)
		}
		fmt.Fprintln(out)
	}
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
