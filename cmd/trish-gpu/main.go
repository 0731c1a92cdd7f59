// Command trish-gpu trains models with TRish, on a CUDA GPU or on the CPU.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// version is set by release builds, with -ldflags "-X main.version=...".
var version string

// The exit statuses.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
	// exitPipeClosed is what a shell shows for a program that SIGPIPE has killed.
	exitPipeClosed = 141
)

func commands() []*cobra.Command {
	return []*cobra.Command{
		tellingOfReplacedModel(newTrainCommand()),
		newEvalCommand(),
		newPredictCommand(),
		newExplainCommand(),
		newEmbedCommand(),
		newExportCommand(),
		newDataCommand(),
		newEstimateCommand(),
		newTuneCommand(),
		newCompareCommand(),
		newReproduceCommand(),
		newTheoryCommand(),
		newReportCommand(),
		newBenchCommand(),
		newCheckCommand(),
		newSlurmTaskCommand(),
	}
}

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) int {
	memory.SetSoftLimit()
	p, ctx, stop := startProcess()
	defer stop()

	run.ProgramVersion = programVersion()
	root := newRootCommand()
	root.SetArgs(args)
	stdout, stderr := p.writers()
	root.SetOut(stdout)
	root.SetErr(stderr)
	// Cobra checks flags and arguments before it calls RunE, so every earlier error is wrong usage.
	started := false
	for _, cmd := range root.Commands() {
		if body := cmd.RunE; body != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return body(cmd, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch interrupted := errors.Is(err, context.Canceled); {
	case err == nil:
		return 0
	case p.unheard() && (interrupted || errors.Is(err, syscall.EPIPE)):
		return exitPipeClosed
	case interrupted:
		fmt.Fprintln(stderr, "trish-gpu: interrupted")
		return exitInterrupted
	}
	fmt.Fprintln(stderr, "trish-gpu:", err.Error())
	if usage.Is(err) || !started {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailed
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "trish-gpu",
		Short: "Train models with TRish, on a GPU or on the CPU",
		Long: `trish-gpu trains models with TRish, a stochastic trust region method that
normalises a step only when the gradient's norm lies inside a band.

Results go to standard output, and progress and warnings to standard error.
Exit status: 0 done, 1 failed, 2 wrong usage, 130 interrupted, 141 output closed.`,
		Example: `  trish-gpu train                             a CNN on the built-in digits
  trish-gpu train --train table.csv --out my-run
  trish-gpu predict my-run table.csv`,
		Version:       programVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("trish-gpu {{.Version}}\n")
	cobra.EnableCommandSorting = false
	useSections(root)
	root.AddCommand(commands()...)
	return root
}

// tellingOfReplacedModel makes train say where the old model is, if it ends with no new one in its place.
func tellingOfReplacedModel(cmd *cobra.Command) *cobra.Command {
	train := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		err := train(cmd, args)
		dir := cmp.Or(cmd.Flag("out").Value.String(), cmd.Flag("resume").Value.String())
		if old := run.ReplacedModel(dir); dir != "" && old != "" {
			newConsole(cmd).linef("Until this run has a model, that of the run that it replaces is kept as %s", old)
		}
		return err
	}
	return cmd
}

func programVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
