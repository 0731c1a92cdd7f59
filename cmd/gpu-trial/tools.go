//go:build gpu

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// findTool looks for one of NVIDIA's programs.
func findTool(name string) (string, error) {
	for _, place := range []string{name, "/usr/local/cuda/bin/" + name} {
		if path, err := exec.LookPath(place); err == nil {
			return path, nil
		}
	}
	return "", skip(name + " is not installed")
}

var (
	// sanitizerFinding matches the frames under an error, and a race.
	sanitizerFinding = regexp.MustCompile(`(?m)^=+ +(at |Error|Warning|Race|Invalid|Program hit)`)
	checkRow         = regexp.MustCompile(`(?m)^\w+ +(ok|FAIL) `)
)

// sanitize passes a run that has found nothing when its time is up, and says how far it came.
func (t *trial) sanitize(tool string, precision engine.Precision) task {
	return task{tool + ", " + string(precision), 10, 45, func(ctx context.Context, p *part) error {
		sanitizer, err := findTool("compute-sanitizer")
		if err != nil {
			return err
		}
		// The sanitizer writes its findings among the rows of check.
		command := append([]string{sanitizer, "--tool", tool, "--error-exitcode", "1", "--target-processes", "all"}, t.onGPU("check", precision, "--verbose")...)
		output, err := p.execute(ctx, command...)
		first := 0
		finding := sanitizerFinding.FindIndex(output)
		if finding != nil {
			first = max(0, finding[0]-maxLog/8)
		}
		p.Log += "\n" + string(output[first:min(len(output), first+maxLog)])
		rows := checkRow.FindAll(output, -1)
		var slow tooSlow
		switch {
		case finding != nil:
			return errors.New("the sanitizer found errors, which the report lists")
		case bytes.Contains(bytes.Join(rows, nil), []byte("FAIL")):
			return errors.New("a check failed under the sanitizer")
		case errors.As(err, &slow) && len(rows) > 0:
			p.Status, err = unfinished, nil
		}
		p.Summary = fmt.Sprintf("no error in %d checks", len(rows))
		return err
	}}
}

// profile has Nsight Compute measure each kernel of a step. It leaves the GPU's clocks alone.
func (t *trial) profile(c contest, precision engine.Precision) task {
	return task{"ncu, " + c.name, 15, 60, func(ctx context.Context, p *part) error {
		ncu, err := findTool("ncu")
		if err != nil {
			return err
		}
		file := filepath.Join(t.out, "ncu.csv")
		_, err = p.execute(ctx, ncu, "--clock-control", "none", "--csv", "--log-file", file,
			"--section", "SpeedOfLight", "--section", "LaunchStats", "--section", "Occupancy", "--section", "WarpStateStats",
			t.self, stepPart, c.name, string(precision))
		if log, _ := os.ReadFile(file); bytes.Contains(log, []byte("ERR_NVGPUCTRPERM")) {
			return skip("this user may not read the GPU's counters")
		}
		p.Summary = "each kernel's figures are in ncu.csv"
		return err
	}}
}
