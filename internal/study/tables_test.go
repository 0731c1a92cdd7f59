package study

import (
	"strings"
	"testing"
)

func TestAShortLastBatchIsRemarkedOn(t *testing.T) {
	const remark = "The last batch of a run has only 4 samples"
	for _, c := range []struct {
		batch, steps int
		sampling     string
		remarked     bool
	}{
		{39, 10, "shuffle", true},
		{39, 9, "shuffle", false},
		{39, 10, "replace", false},
		{40, 8, "shuffle", false},
		{60, 3, "shuffle", false},
	} {
		design := testPlan(t, Compare, "sgd:alpha=0.1")
		design.Settings.BatchSize, design.Settings.Sampling, design.Settings.Epochs, design.Settings.Steps = c.batch, c.sampling, 0, &c.steps
		text := trials(t, opened(t, design, blobs(1), t.TempDir()), quietly(1, Shard{})).String()
		if strings.Contains(text, "last batch") != c.remarked || c.remarked && !strings.Contains(text, remark) {
			t.Errorf("%+v gave\n%s", c, text)
		}
	}
}
