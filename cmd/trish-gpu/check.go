package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/conformance"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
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
			return runCheck(cmd, conformance.Cases(), options, func(cfg engine.Config) (engine.Trainer, error) {
				request.Precision = cfg.Precision
				e, err := request.Open(cfg)
				if err == nil && request.Name == device.Auto {
					// The first choice stands, so that a GPU that fails later cannot pass on the CPU.
					request.Name = device.Kind(e.Device())
				}
				return e, err
			})
		},
	}
	f = newRunFlags(cmd)
	f.addGroups(recipe.Device)
	f.add("precision", "the `type` to check: float32, bf16, or auto for each that the device has")
	cmd.Flags().BoolVar(&options.verbose, "verbose", false, "print a row for each check, and not for each group")
	cmd.Flags().BoolVar(&options.json, "json", false, "print every check as one JSON object")
	return cmd
}

type checkOptions struct {
	verbose, json bool
	precision     engine.Precision
}

// checkRow is one check, or in the short table a group of them.
type checkRow struct {
	Group     string           `json:"group"`
	Name      string           `json:"name"`
	Precision engine.Precision `json:"precision"`
	Tolerance float64          `json:"tolerance"`
	Passed    bool             `json:"passed"`
	Error     run.Number       `json:"error"`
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

func runCheck(cmd *cobra.Command, cases []conformance.Case, options checkOptions, open conformance.Opener) error {
	name, precisions, err := checkable(open, cmp.Or(options.precision, engine.Float32))
	if err != nil {
		return err
	}
	cmd.PrintErrln("Checking", name)
	report := checkReport{Device: name, Tolerance: conformance.ToleranceOf(precisions[0])}
	var tables []string
	failed := 0
	for _, precision := range precisions {
		part := checkReport{Device: name, Passed: true, Tolerance: conformance.ToleranceOf(precision)}
		for _, c := range cases {
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			result := c.Run(inPrecision(open, precision))
			row := checkRow{Group: c.Group, Name: c.Name, Precision: precision, Tolerance: part.Tolerance, Passed: result.Err == nil, Error: run.Number(result.Worst)}
			if !row.Passed {
				row.Failure, part.Passed = result.Err.Error(), false
				failed++
			}
			part.Checks = append(part.Checks, row)
		}
		report.Checks, tables = append(report.Checks, part.Checks...), append(tables, part.table(precision, options.verbose))
	}
	if report.Passed = failed == 0; options.json {
		err = printJSON(cmd, report)
	} else {
		err = printf(cmd, "%s", strings.Join(tables, "\n"))
	}
	if err == nil && failed > 0 {
		err = fmt.Errorf("%d of %d checks failed on %s; do not rely on its results", failed, len(report.Checks), name)
	}
	return err
}

func (r checkReport) table(precision engine.Precision, verbose bool) string {
	const layout, linesShown = "%-10s %-6s %11s  %s\n", 4
	rows := r.Checks
	if !verbose {
		rows = r.groups()
	}
	var text strings.Builder
	fmt.Fprintf(&text, layout, "group", "result", "worst error", "checks in "+precision)
	for _, row := range rows {
		result := "ok"
		if !row.Passed {
			result = "FAIL"
		}
		fmt.Fprintf(&text, layout, row.Group, result, fmt.Sprintf("%.1e", float64(row.Error)), row.Name)
	}
	for _, row := range r.Checks {
		if !row.Passed {
			lines := strings.Split(row.Failure, "\n")
			if len(lines) > linesShown {
				lines = append(lines[:linesShown], fmt.Sprintf("and %d more, which --json lists", len(lines)-linesShown))
			}
			fmt.Fprintf(&text, "\nFAIL %s: %s\n  %s\n", row.Group, row.Name, strings.Join(lines, "\n  "))
		}
	}
	if r.Passed {
		fmt.Fprintf(&text, "\nAll %d checks passed on %s in %s, with a tolerance of %.0e.\n", len(r.Checks), r.Device, precision, r.Tolerance)
	}
	return text.String()
}

// groups merges each run of checks that share a group.
func (r checkReport) groups() []checkRow {
	var groups []checkRow
	count := 0
	for i, row := range r.Checks {
		if i == 0 || row.Group != r.Checks[i-1].Group {
			groups, count = append(groups, checkRow{Group: row.Group, Passed: true}), 0
		}
		count++
		group := &groups[len(groups)-1]
		group.Passed, group.Error = group.Passed && row.Passed, max(group.Error, row.Error)
		group.Name = fmt.Sprintf("%2d %s", count, conformance.Groups[row.Group])
	}
	return groups
}
