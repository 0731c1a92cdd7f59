package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"os/exec"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/conformance"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
)

// childFlag makes check the process of one group.
const childFlag = "as-child"

// checkGroup is the cases of one group, in one precision.
type checkGroup struct {
	name      string
	precision engine.Precision
	cases     []conformance.Case
}

func checkGroups(cases []conformance.Case, precision engine.Precision) (groups []checkGroup) {
	for i, c := range cases {
		if i == 0 || c.Group != cases[i-1].Group {
			groups = append(groups, checkGroup{name: c.Group, precision: precision})
		}
		last := &groups[len(groups)-1]
		last.cases = append(last.cases, c)
	}
	return groups
}

func (g checkGroup) row(c conformance.Case, result conformance.Result) checkRow {
	row := checkRow{Group: g.name, Name: c.Name, Precision: g.precision, Tolerance: conformance.ToleranceOf(g.precision), Passed: result.Err == nil, Error: metrics.Number(result.Worst)}
	if !row.Passed {
		row.Failure = result.Err.Error()
	}
	return row
}

// run gives a row for each case.
func (g checkGroup) run(open conformance.Opener) iter.Seq[checkRow] {
	return func(yield func(checkRow) bool) {
		for _, c := range g.cases {
			if !yield(g.row(c, c.Run(inPrecision(open, g.precision)))) {
				return
			}
		}
	}
}

// runInChild is run in a new process. The cases that it does not live to report fail.
func (g checkGroup) runInChild(cmd *cobra.Command, device string) iter.Seq[checkRow] {
	return func(yield func(checkRow) bool) {
		child, output, err := g.start(cmd, device)
		done := 0
		if err == nil {
			rows := json.NewDecoder(output)
			for row := (checkRow{}); done < len(g.cases) && rows.Decode(&row) == nil; row = (checkRow{}) {
				if done++; !yield(row) {
					_, _ = child.Process.Kill(), child.Wait() // The caller has its own reason to stop.
					return
				}
			}
			err = cmp.Or(child.Wait(), errors.New("it reported nothing more"))
		}
		for _, c := range g.cases[done:] {
			if !yield(g.row(c, conformance.Result{Err: fmt.Errorf("the process of its group ended: %w", err)})) {
				return
			}
		}
	}
}

func (g checkGroup) start(cmd *cobra.Command, device string) (*exec.Cmd, io.Reader, error) {
	self, err := os.Executable()
	if err = cmp.Or(err, gpu.Release()); err != nil {
		return nil, nil, err
	}
	child := exec.CommandContext(cmd.Context(), self, "check", "--device", device, "--precision", string(g.precision), "--"+childFlag, g.name)
	child.Stderr = cmd.ErrOrStderr()
	output, err := child.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	return child, output, child.Start()
}

func runAsChild(cmd *cobra.Command, groups []checkGroup, name string, open conformance.Opener) error {
	for _, group := range groups {
		if group.name != name {
			continue
		}
		for row := range group.run(open) {
			if err := cmp.Or(cmd.Context().Err(), printJSON(cmd, row)); err != nil {
				return err
			}
		}
	}
	return nil
}
