//go:build gpu

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

const (
	usualBudget = 8 * time.Minute
	maxLog      = 8000
)

type trial struct {
	// ctx ends on a signal.
	ctx               context.Context
	deadline          time.Time
	budget, peerLimit time.Duration
	// self is this program, and home the folder of the archive's other files.
	self, home, scratch, out string
	// python reports, once PyTorch has been imported, why it can't be used.
	python func() error
	report
}

// task is a part that has yet to run.
type task struct {
	name string
	// usual is the time that earlier tasks leave for this one, and most its limit, in seconds of the usual budget.
	usual, most int
	run         func(ctx context.Context, p *part) error
}

// skip is the reason why a part can't be tried, which is no failure.
type skip string

func (s skip) Error() string { return string(s) }

// limit gives the first task what it can have without taking the usual time of the later ones.
func limit(tasks []task, budget, left time.Duration) time.Duration {
	second := time.Duration(float64(budget) / usualBudget.Seconds())
	spare := left
	for _, later := range tasks[1:] {
		spare -= time.Duration(later.usual) * second
	}
	return min(left, time.Duration(tasks[0].most)*second, max(spare, time.Duration(tasks[0].usual)*second))
}

// perform gives each task a row, whatever became of the earlier ones, and saves the report after each.
func (t *trial) perform(tasks ...task) {
	for i, next := range tasks {
		p := part{Name: next.name, Status: skipped}
		switch allowed := limit(tasks[i:], t.budget, time.Until(t.deadline)); {
		case t.ctx.Err() != nil:
			p.Summary = "the trial was stopped"
		case allowed < time.Second:
			p.Summary = "no time was left"
		default:
			t.attempt(next, allowed, &p)
			fmt.Fprintf(os.Stderr, "%s: %s, %.0f s\n", p.Name, p.Status, p.Seconds)
		}
		t.Parts = append(t.Parts, p)
		if err := t.save(t.out); err != nil {
			fmt.Fprintln(os.Stderr, "gpu-trial:", err)
		}
	}
}

func (t *trial) attempt(next task, allowed time.Duration, p *part) {
	ctx, cancel := context.WithTimeout(t.ctx, allowed)
	defer cancel()
	start := time.Now()
	p.Status = passed
	err := next.run(ctx, p)
	p.Seconds = time.Since(start).Seconds()
	var (
		reason skip
		slow   tooSlow
	)
	switch {
	case err == nil:
		return
	case errors.As(err, &reason):
		p.Status = skipped
	case errors.As(err, &slow) && t.ctx.Err() != nil:
		p.Status = stopped
	case errors.As(err, &slow):
		p.Status = outOfTime
	default:
		p.Status = failed
	}
	p.Summary = err.Error()
}

// tooSlow is the error of a command that was killed. It holds the last thing that the command said.
type tooSlow string

func (s tooSlow) Error() string {
	if s == "" {
		return "killed before it said anything"
	}
	return "killed after it said: " + string(s)
}

// execute runs a command, keeps the end of its standard error, and returns its standard output even if it fails.
func (p *part) execute(ctx context.Context, command ...string) ([]byte, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Env = append(os.Environ(), "TRISH_OFFLINE=1")
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &stdout, &stderr, 2*time.Second
	// Its children must end with it.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	err := cmd.Run()
	log := strings.TrimSpace(stderr.String())
	p.Log = log[max(0, len(log)-maxLog):]
	// trish-gpu names itself before an error, and may add a hint after it.
	_, said, ours := strings.Cut("\n"+log, "\ntrish-gpu: ")
	if !ours {
		said = log[strings.LastIndexByte(log, '\n')+1:]
	}
	last := strings.Join(strings.Fields(said), " ")
	switch {
	case err == nil:
	case ctx.Err() != nil:
		err = tooSlow(last)
	default:
		err = errors.New(cmp.Or(last, err.Error()))
	}
	return stdout.Bytes(), err
}

// decode executes a command that prints one JSON value, which the report keeps.
func (p *part) decode(ctx context.Context, into any, command ...string) error {
	output, err := p.execute(ctx, command...)
	unreadable := json.Unmarshal(output, into)
	if unreadable == nil {
		p.Output = output
	}
	return cmp.Or(err, unreadable)
}
