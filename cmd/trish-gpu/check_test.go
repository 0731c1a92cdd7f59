package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/conformance"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// wrongFilter multiplies the first entry of each gradient.
type wrongFilter struct {
	engine.Trainer
	factor float32
}

func (e wrongFilter) Gradient(samples []int32) (float64, []float32, error) {
	loss, gradient, err := e.Trainer.Gradient(samples)
	if err == nil {
		gradient[0] *= e.factor
	}
	return loss, gradient, err
}

func always(cases []conformance.Case) func(engine.Precision) []conformance.Case {
	return func(engine.Precision) []conformance.Case { return cases }
}

func checkRule(t *testing.T, options checkOptions, open conformance.Opener) (string, error) {
	t.Helper()
	var out strings.Builder
	cmd := newCheckCommand()
	cmd.SetContext(t.Context())
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	cases := slices.DeleteFunc(conformance.Cases(), func(c conformance.Case) bool { return c.Group != "rule" })
	err := runCheck(cmd, always(cases), options, open, func(g checkGroup) iter.Seq[checkRow] { return g.run(open) })
	return out.String(), err
}

func openWrongFilter(factor float32) conformance.Opener {
	return func(cfg engine.Config) (engine.Trainer, error) {
		e, err := device.Request{Name: device.CPU, Threads: 1}.Open(cfg)
		return wrongFilter{e, factor}, err
	}
}

func TestCheckFailsOnAWrongEngine(t *testing.T) {
	if out, err := checkRule(t, checkOptions{verbose: true}, openWrongFilter(1)); err != nil || !strings.Contains(out, "case 3\n\nAll 3 checks passed") {
		t.Errorf("a right engine gave the error %v and\n%s", err, out)
	}
	for _, factor := range []float32{1.05, float32(math.NaN())} {
		out, err := checkRule(t, checkOptions{}, openWrongFilter(factor))
		if err == nil || usage.Is(err) || !strings.Contains(out, "FAIL rule: case 1\n  gradient of conv1.weight") || strings.Contains(out, "passed") {
			t.Errorf("factor %v gave the error %v and\n%s", factor, err, out)
		}
		out, err = checkRule(t, checkOptions{json: true}, openWrongFilter(factor))
		var report checkReport
		if bad := json.Unmarshal([]byte(out), &report); bad != nil || err == nil || report.Passed || report.Checks[0].Failure == "" {
			t.Errorf("factor %v gave the error %v and\n%s", factor, errors.Join(err, bad), out)
		}
	}
}

func TestCheckPrintsEachGroupBeforeItRunsTheNext(t *testing.T) {
	for _, options := range []checkOptions{{}, {verbose: true}, {json: true}} {
		var out strings.Builder
		cmd := newCheckCommand()
		cmd.SetContext(t.Context())
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		cases := []conformance.Case{{Group: "conv"}, {Group: "pool"}}
		err := runCheck(cmd, always(cases), options, openWrongFilter(1), func(g checkGroup) iter.Seq[checkRow] {
			if shown := strings.Contains(out.String(), "conv       ok"); shown != (g.name == "pool") {
				t.Errorf("%+v: before the group %s it had printed\n%s", options, g.name, &out)
			}
			return slices.Values([]checkRow{g.row(g.cases[0], conformance.Result{})})
		})
		if err != nil {
			t.Error(err)
		}
	}
}

func TestCheckFailsTheCasesThatAChildLeavesUnreported(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // So the child does not start.
	cmd := newCheckCommand()
	cmd.SetContext(ctx)
	rows := slices.Collect(checkGroup{name: "conv", cases: make([]conformance.Case, 3)}.runInChild(cmd, device.CUDA))
	if len(failedChecks(rows)) != 3 || !strings.Contains(rows[2].Failure, "the process of its group ended") {
		t.Errorf("got %+v", rows)
	}
}

func TestCheckSaysOnceWhyADeviceWillNotOpen(t *testing.T) {
	cause := errors.New("no driver")
	out, err := checkRule(t, checkOptions{}, func(engine.Config) (engine.Trainer, error) { return nil, cause })
	if !errors.Is(err, cause) || out != "" {
		t.Errorf("got the error %v and\n%s", err, out)
	}
}

// posingGPU is the CPU engine under a GPU's name.
type posingGPU struct{ engine.Trainer }

func (posingGPU) Device() string { return "cuda:0" }

func TestCheckCoversEachPrecisionOfTheDevice(t *testing.T) {
	for _, c := range []struct {
		asked   engine.Precision
		bf16    error
		want    string
		succeed bool
	}{
		{engine.AutoPrecision, nil, "float32 bf16", true},
		{engine.AutoPrecision, engine.ErrNoBF16, "float32", true},
		{engine.AutoPrecision, errors.New("a fault"), "float32 bf16", false},
		{engine.Float32, nil, "float32", true},
		{engine.BF16, nil, "bf16", true},
	} {
		out, err := checkRule(t, checkOptions{json: true, precision: c.asked}, func(cfg engine.Config) (engine.Trainer, error) {
			if cfg.Precision == engine.BF16 && c.bf16 != nil {
				return nil, c.bf16
			}
			cfg.Precision = engine.Float32
			e, err := openWrongFilter(1)(cfg)
			return posingGPU{e}, err
		})
		var report checkReport
		if err := json.Unmarshal([]byte(out), &report); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, row := range report.Checks {
			got = append(got, string(row.Precision))
		}
		if strings.Join(slices.Compact(got), " ") != c.want || report.Passed != c.succeed || (err == nil) != c.succeed {
			t.Errorf("%+v: got the error %v and\n%s", c, err, out)
		}
	}
}
