//go:build gpu

// Command gpu-trial checks and times trish-gpu on this machine's GPU. `make gpu-trial` packs it beside
// trish-gpu and the PyTorch peer. Each part is a process of its own, so that no failure ends the trial.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "gpu-trial:", err)
		os.Exit(1)
	}
}

func run() error {
	var t trial
	flag.StringVar(&t.out, "out", ".", "the `folder` for the report")
	flag.DurationVar(&t.budget, "time", usualBudget, "the limit on the whole trial; more gives each part more")
	flag.DurationVar(&t.peerLimit, "peer-time", 0, "a limit on each start of PyTorch (default: its share of the time)")
	flag.Parse()
	if t.budget <= 0 || t.peerLimit < 0 {
		return errors.New("--time and --peer-time must be positive")
	}
	if flag.NArg() > 0 {
		return runChild(flag.Args(), t.budget)
	}

	var err error
	if t.self, err = os.Executable(); err != nil {
		return err
	}
	t.home = filepath.Dir(t.self)
	if t.scratch, err = os.MkdirTemp("", "gpu-trial"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(t.scratch) }()
	// A folder that can't be written should show before the GPU's time is spent.
	if err := errors.Join(os.MkdirAll(t.out, 0o755), t.save(t.out)); err != nil {
		return err
	}

	// A closed terminal or pipe ends no trial: the report is in the folder.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP, syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The rest is for ending the last part.
	t.ctx, t.deadline = ctx, time.Now().Add(t.budget-t.budget/50)
	t.runAll()
	fmt.Print(t.table())
	if err := t.save(t.out); err != nil {
		return err
	}
	fmt.Printf("\nAll figures are in %s.\n", filepath.Join(t.out, reportFile))
	if ctx.Err() != nil {
		return errors.New("the trial was stopped")
	}
	if n := t.failures(); n > 0 {
		return fmt.Errorf("%d of %d parts failed", n, len(t.Parts))
	}
	return nil
}
