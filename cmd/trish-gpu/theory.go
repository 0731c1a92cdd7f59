package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/theory"
)

func newTheoryCommand() *cobra.Command {
	var (
		out    string
		seed   uint64
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "theory",
		Short: "Check the paper's counter-example and theorems by experiment",
		Long: `Theory runs TRish on small problems with known constants, one for each of the
paper's six theorems and two for the last. It checks each theorem's conditions,
measures the expectation over many runs, and plots it under the bound. It also
checks the counter-example, in which normalising every step climbs.

It takes a few seconds, and exits with status 1 if a check fails.`,
		Example: `  trish-gpu theory
  trish-gpu theory --out bounds --seed 7 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if kind := reportKind(out); out != "" && kind != "" && !theory.IsResult(out) {
				return fmt.Errorf("%s holds %s; choose another --out", out, kind)
			}
			result, err := theory.Run(cmd.Context(), seed)
			if err != nil {
				return err
			}
			if out == "" {
				if out, err = run.NewDir("runs", "theory"); err != nil {
					return err
				}
			}
			if err := result.Save(out); err != nil {
				return err
			}
			page, err := result.WriteReport(out)
			if err != nil {
				return err
			}
			return printTheory(cmd, result, page, asJSON)
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "directory for the results, plots and report (default runs/theory-N)")
	cmd.Flags().Uint64Var(&seed, "seed", 1, "seed of the gradient noise")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as one JSON object")
	cobra.CheckErr(cmd.MarkFlagDirname("out"))
	return cmd
}

// printTheory prints the result, and returns an error if a check failed.
func printTheory(cmd *cobra.Command, result *theory.Result, page string, asJSON bool) error {
	var err error
	if asJSON {
		err = printJSON(cmd, struct {
			*theory.Result
			Report string `json:"report"`
		}{result.WithoutCurves(), page})
	} else {
		err = printf(cmd, "%s\n%s\nReport: %s\n", result.CounterExampleTable(), result.TheoremTable(), page)
	}
	if err == nil && !result.Holds {
		err = fmt.Errorf("these checks fail: %s", strings.Join(result.Failures(), ", "))
	}
	return err
}
