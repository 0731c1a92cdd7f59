package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/report"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/study"
	"github.com/trish-gpu/trish-gpu/internal/theory"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// reportOptions are the flags of report, which are for runs.
type reportOptions struct {
	out     string
	samples int
}

// reportKind names what a directory holds that has a report, or is empty.
func reportKind(dir string) string {
	switch {
	case run.IsRun(dir):
		return "a run"
	case study.IsStudy(dir):
		return "a study"
	case theory.IsResult(dir):
		return "the theory's results"
	default:
		return ""
	}
}

func newReportCommand() *cobra.Command {
	var options reportOptions
	cmd := &cobra.Command{
		Use:   "report DIR...",
		Short: "Draw the plots and the HTML page of a run or a study, or overlay runs",
		Long: `Report reads the directory of a run, of a study or of the theory command. It writes
each plot to DIR/plots as SVG and PNG, and one page that holds them all to
DIR/report.html, and prints the page's path. The page needs no other file.

A run's page shows its scores, the confusion matrix, ROC and calibration curves, the
worst pictures, loss and accuracy, the gradient norm against the band [1/γ1, 1/γ2],
step lengths and the share of each case. The run need not have ended.

Several runs are drawn over each other, in a directory of their own.`,
		Example: `  trish-gpu report my-run
  trish-gpu report my-run other-run --out both`,
		Args: cobra.MinimumNArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return nil, cobra.ShellCompDirectiveFilterDirs
		},
		RunE: func(cmd *cobra.Command, dirs []string) error {
			if err := options.check(cmd, dirs); err != nil {
				return err
			}
			page, err := options.write(cmd, dirs)
			if err != nil {
				return err
			}
			return printf(cmd, "%s\n", page)
		},
	}
	cmd.Flags().StringVar(&options.out, "out", "", "the `directory` for the report of runs (default: the run's own, or runs/overlay-N for several)")
	cmd.Flags().IntVar(&options.samples, "eval-samples", 0, "draw a run's curves and pictures from at most so many test `samples` (default: what takes a second)")
	cobra.CheckErr(cmd.MarkFlagDirname("out"))
	return cmd
}

func (o reportOptions) check(cmd *cobra.Command, dirs []string) error {
	flags := cmd.Flags()
	for _, dir := range dirs {
		entries, err := os.ReadDir(dir)
		switch {
		case err != nil:
			return err
		case reportKind(dir) == "":
			return noReportError(dir, entries)
		case !run.IsRun(dir) && (len(dirs) > 1 || flags.Changed("out") || flags.Changed("eval-samples")):
			return usage.Errorf("%s is not a run, so it gets a report of its own; name it alone, with no flag", dir)
		}
	}
	switch {
	case flags.Changed("eval-samples") && (o.samples < 1 || len(dirs) > 1):
		return usage.Errorf("--eval-samples must be positive, and is for the report of one run")
	case flags.Changed("out") && o.out == "":
		return usage.Errorf("--out is empty")
	case o.out != "" && reportKind(o.out) != "" && (len(dirs) > 1 || !holds(o.out, dirs[0], false)):
		return usage.Errorf("%s holds %s; choose another --out", o.out, reportKind(o.out))
	}
	return nil
}

func (o reportOptions) write(cmd *cobra.Command, dirs []string) (page string, err error) {
	switch dir := dirs[0]; {
	case len(dirs) > 1:
		overlay, err := report.Overlay(dirs)
		if err == nil && o.out == "" {
			o.out, err = run.NewDir(runsDir, "overlay")
		}
		if err != nil {
			return "", err
		}
		return report.Write(o.out, overlay)
	case run.IsRun(dir):
		return report.WriteRun(cmd.Context(), dir, cmp.Or(o.out, dir), o.samples, newConsole(cmd).listener().Note)
	case study.IsStudy(dir):
		return study.WriteReport(dir)
	default:
		result, err := theory.Load(dir)
		if err != nil {
			return "", err
		}
		return result.WriteReport(dir)
	}
}

// noReportError points at a subdirectory that has a report, for those who name the folder of runs.
func noReportError(dir string, entries []os.DirEntry) error {
	for _, entry := range entries {
		if inner := filepath.Join(dir, entry.Name()); reportKind(inner) != "" {
			return fmt.Errorf("%s is not a run or a study; name one inside it, such as %s", dir, inner)
		}
	}
	return fmt.Errorf("%s is not a run or a study; name a directory that train, tune, compare, reproduce or theory wrote", dir)
}
