package run

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestALongLogIsSampledFromEndToEnd(t *testing.T) {
	const n = 20_000
	dir, text := t.TempDir(), []byte(stepsHeader)
	for step := 1; step <= n; step++ {
		text = fmt.Appendf(text, "%d,%g,1,2,0.1,64,0.1,8,1\n", step, 1/float64(step))
	}
	// A run that is going has half written its last row.
	if err := os.WriteFile(filepath.Join(dir, stepsFile), append(text, "20001,0."...), 0o666); err != nil {
		t.Fatal(err)
	}
	all, err := readLog(filepath.Join(dir, stepsFile), parseStep, stepsHeader)
	if err != nil {
		t.Fatal(err)
	}
	for _, most := range []int{0, 100_000, len(text) - 1, 2 * len(text)} {
		steps, sampled, err := SampleSteps(dir, int64(most))
		if err != nil || sampled != (most < len(text)) || sampled == (len(steps) == n) || steps[0].Step != 1 || steps[len(steps)-1].Step != n {
			t.Fatalf("within %d bytes: %d steps, sampled %t, error %v", most, len(steps), sampled, err)
		}
		for i, step := range steps {
			if step != all[step.Step-1] || i > 0 && step.Step <= steps[i-1].Step {
				t.Fatalf("within %d bytes, row %d is %+v", most, i, step)
			}
		}
		if most > 0 && !slices.ContainsFunc(steps, func(s Step) bool { return s.Step > n/3 && s.Step < 2*n/3 }) {
			t.Errorf("within %d bytes, the middle is missing", most)
		}
	}
}
