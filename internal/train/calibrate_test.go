package train

import (
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

func TestCalibrationUndoesLabelSmoothing(t *testing.T) {
	for name, change := range map[string]func(*recipe.Settings){
		"folds after the run": func(*recipe.Settings) {},
		"rows set aside":      func(s *recipe.Settings) { s.SetAside = 200 },
		"the run's own folds": func(s *recipe.Settings) { s.Folds = 3 },
	} {
		s := quickSettings()
		s.Model, s.BatchSize, s.Epochs, s.LabelSmoothing, s.Schedule.Kind = "logistic", 64, 10, new(0.5), recipe.Linear
		change(&s)
		raw := mustRun(t, noisyTable(1000, 0.5), s, Options{Dir: t.TempDir()})
		s.Calibrate = true
		got := mustRun(t, noisyTable(1000, 0.5), s, Options{Dir: t.TempDir()})
		if !(got.TestLoss < raw.TestLoss-0.03 && got.Temperature < 0.5) || got.TestAccuracy != raw.TestAccuracy {
			t.Errorf("%s: the temperature %g takes the loss from %g to %g", name, got.Temperature, raw.TestLoss, got.TestLoss)
		}
	}
}

func TestRowsThatAreSetAsideAreNeverLearntFrom(t *testing.T) {
	s, data, spoilt := quickSettings(), noisyTable(300, 0.5), noisyTable(300, 0.5)
	s.SetAside = 30
	held := data.Fold(0.1, s.Seed).Held
	for _, row := range held {
		clear(spoilt.Train.Dense[12*row:][:12])
	}
	if got, want := mustRun(t, spoilt, s, Options{}), mustRun(t, data, s, Options{}); len(held) != 30 || got.TestLoss != want.TestLoss {
		t.Errorf("%d rows that were set aside took the loss from %g to %g", len(held), want.TestLoss, got.TestLoss)
	}
}
