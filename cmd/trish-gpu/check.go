package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/conformance"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

func newCheckCommand() *cobra.Command {
	var (
		f       *runFlags
		options checkOptions
	)
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check a device's arithmetic against the Gorgonia reference",
		Long: `Check compares a device's scores, losses and gradients with the same networks in Gorgonia
in float64, and with finite differences. They cover every layer, batch norm's groups and running
statistics, dropout, augmentation, label smoothing, class weights and frozen layers. It compares the
three cases of TRish, the spectral step and every other optimizer with their formulas. It needs no
data and takes seconds. On a GPU with tensor cores it runs in float32 and then in bf16.
On a GPU it also checks the kernels of pretrained encoders, and each group of checks
has a process of its own, since a kernel's fault ends CUDA for a process.

Each row gives the worst error as a share of the norm of what was compared.
The exit status is 1 if any check fails. Run it once on a new GPU, driver or CPU.`,
		Example: `  trish-gpu check
  trish-gpu check --device cuda:1 --verbose
  trish-gpu check --device cpu --threads 1 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			given, err := f.given()
			request := device.For(given.Settings, newConsole(cmd).listener().Note)
			if err != nil {
				return err
			}
			request.PreferGPU, options.precision = true, request.Precision
			open := func(cfg engine.Config) (engine.Trainer, error) {
				request.Precision = cfg.Precision
				e, err := request.Open(cfg)
				if err == nil && request.Name == device.Auto {
					// The first choice stands, so that a GPU that fails later cannot pass on the CPU.
					request.Name = device.Kind(e.Device())
				}
				return e, err
			}
			suite := func(precision engine.Precision) []conformance.Case {
				cases, onGPU := conformance.Cases(), request
				if onGPU.Precision = precision; request.Name == device.CPU {
					return cases
				}
				// They follow the first group, among the main kernels.
				second := slices.IndexFunc(cases, func(c conformance.Case) bool { return c.Group != cases[0].Group })
				return slices.Insert(cases, second, conformance.EncoderCases(onGPU.OpenGPUEncoder, precision)...)
			}
			if options.child != "" {
				return runAsChild(cmd, checkGroups(suite(request.Precision), request.Precision), options.child, open)
			}
			return runCheck(cmd, suite, options, open, func(g checkGroup) iter.Seq[checkRow] {
				if request.Name == device.CPU {
					return g.run(open)
				}
				return g.runInChild(cmd, request.Name)
			})
		},
	}
	f = newRunFlags(cmd)
	f.addGroups(recipe.Device)
	f.add("precision", "the `type` to check: float32, bf16, or auto for each that the device has")
	cmd.Flags().BoolVar(&options.verbose, "verbose", false, "print a row for each check, and not for each group")
	cmd.Flags().BoolVar(&options.json, "json", false, "print every check as one JSON object")
	cmd.Flags().StringVar(&options.child, childFlag, "", "run this group, and print a line of JSON for each check")
	cobra.CheckErr(cmd.Flags().MarkHidden(childFlag))
	return cmd
}

type checkOptions struct {
	verbose, json bool
	precision     engine.Precision
	child         string
}

// checkRow is the outcome of one check.
type checkRow struct {
	Group     string           `json:"group"`
	Name      string           `json:"name"`
	Precision engine.Precision `json:"precision"`
	Tolerance float64          `json:"tolerance"`
	Passed    bool             `json:"passed"`
	Error     metrics.Number   `json:"error"`
	Failure   string           `json:"failure,omitempty"`
}

type checkReport struct {
	Device string `json:"device"`
	Passed bool   `json:"passed"`
	// Tolerance is that of the first precision checked.
	Tolerance float64    `json:"tolerance"`
	Checks    []checkRow `json:"checks"`
}

// inPrecision returns an opener that asks for this precision.
func inPrecision(open conformance.Opener, precision engine.Precision) conformance.Opener {
	return func(cfg engine.Config) (engine.Trainer, error) {
		cfg.Precision = precision
		return open(cfg)
	}
}

// checkable returns the device, and those of the precisions asked for that it has.
func checkable(open conformance.Opener, asked engine.Precision) (name string, precisions []engine.Precision, err error) {
	if asked != engine.AutoPrecision {
		name, err = conformance.Device(inPrecision(open, asked))
		return name, []engine.Precision{asked}, err
	}
	name, precisions, err = checkable(open, engine.Float32)
	if err != nil || device.Kind(name) == device.CPU {
		return name, precisions, err
	}
	// Any other failure shows in the rows of bf16.
	if _, _, err := checkable(open, engine.BF16); !errors.Is(err, engine.ErrNoBF16) {
		precisions = append(precisions, engine.BF16)
	}
	return name, precisions, nil
}

func runCheck(cmd *cobra.Command, suite func(engine.Precision) []conformance.Case, options checkOptions, open conformance.Opener, run func(checkGroup) iter.Seq[checkRow]) error {
	name, precisions, err := checkable(open, cmp.Or(options.precision, engine.Float32))
	if err != nil {
		return err
	}
	cmd.PrintErrln("Checking", name)
	table := checkTable{out: cmd.OutOrStdout(), verbose: options.verbose}
	if options.json {
		table.out = cmd.ErrOrStderr()
	}
	report := checkReport{Device: name, Tolerance: conformance.ToleranceOf(precisions[0])}
	for _, precision := range precisions {
		table.begin(precision)
		first := len(report.Checks)
		for _, group := range checkGroups(suite(precision), precision) {
			for row := range run(group) {
				if err := cmp.Or(cmd.Context().Err(), table.err); err != nil {
					return err
				}
				report.Checks = append(report.Checks, row)
				table.addCheck(row)
			}
			table.addGroup(report.Checks[len(report.Checks)-len(group.cases):])
		}
		table.end(name, report.Checks[first:])
	}
	failed := len(failedChecks(report.Checks))
	if report.Passed, err = failed == 0, table.err; options.json {
		err = printJSON(cmd, report)
	}
	if err == nil && failed > 0 {
		err = fmt.Errorf("%d of %d checks failed on %s; do not rely on its results", failed, len(report.Checks), name)
	}
	return err
}

func failedChecks(rows []checkRow) []checkRow {
	return slices.DeleteFunc(slices.Clone(rows), func(row checkRow) bool { return row.Passed })
}

// checkTable prints each row as soon as it is known, so that a run that is cut short has shown something.
type checkTable struct {
	out     io.Writer
	verbose bool
	begun   bool
	err     error
}

const checkLayout = "%-10s %-6s %11s  %s\n"

func (t *checkTable) printf(format string, args ...any) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.out, format, args...)
	}
}

func (t *checkTable) begin(precision engine.Precision) {
	if t.begun {
		t.printf("\n")
	}
	t.begun = true
	t.printf(checkLayout, "group", "result", "worst error", "checks in "+precision)
}

func (t *checkTable) addCheck(row checkRow) {
	if t.verbose {
		t.printRow(row.Name, row)
	}
}

func (t *checkTable) addGroup(rows []checkRow) {
	if !t.verbose {
		t.printRow(fmt.Sprintf("%2d %s", len(rows), conformance.Groups[rows[0].Group]), rows...)
	}
}

func (t *checkTable) printRow(name string, rows ...checkRow) {
	result, worst := "ok", 0.0
	for _, row := range rows {
		if worst = max(worst, float64(row.Error)); !row.Passed {
			result = "FAIL"
		}
	}
	t.printf(checkLayout, rows[0].Group, result, fmt.Sprintf("%.1e", worst), name)
}

func (t *checkTable) end(device string, rows []checkRow) {
	const linesShown = 4
	failed := failedChecks(rows)
	for _, row := range failed {
		lines := strings.Split(row.Failure, "\n")
		if len(lines) > linesShown {
			lines = append(lines[:linesShown], fmt.Sprintf("and %d more, which --json lists", len(lines)-linesShown))
		}
		t.printf("\nFAIL %s: %s\n  %s\n", row.Group, row.Name, strings.Join(lines, "\n  "))
	}
	if len(failed) == 0 {
		t.printf("\nAll %d checks passed on %s in %s, with a tolerance of %.0e.\n", len(rows), device, rows[0].Precision, rows[0].Tolerance)
	}
}
