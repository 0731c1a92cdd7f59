package recipe

import (
	"fmt"
	"strconv"
)

// The words that Settings.ClassWeights and Settings.Threshold take.
const (
	Balanced      = "balanced"
	AutoThreshold = "auto"
)

// maxFolds bounds the networks of one run.
const maxFolds = 100

// ValidationPart returns the share of the training rows that Valid names, and false where it is a path or empty.
func (s Source) ValidationPart() (float64, bool) {
	part, err := strconv.ParseFloat(s.Valid, 64)
	return part, err == nil
}

// Validates reports whether evaluations also score rows that no step has seen, and that are not the test rows.
func (s Settings) Validates() bool { return s.Data.Valid != "" || s.Folds > 0 }

// IsEnsemble reports whether the model is the mean of several networks.
func (s Settings) IsEnsemble() bool { return s.Average != "" }

// KeepsBest reports whether the model is that of the best such evaluation, and not that of the last step.
func (s Settings) KeepsBest() bool { return s.Data.Valid != "" || s.Patience > 0 || s.IsEnsemble() }

// GivenThreshold returns Threshold where it is a number, and else 0.
func (s Settings) GivenThreshold() float64 {
	threshold, _ := strconv.ParseFloat(s.Threshold, 64)
	return threshold
}

func (s Settings) validationRules() []rule {
	part, isPart := s.Data.ValidationPart()
	return []rule{
		{isPart && !(part > 0 && part < 1), fmt.Sprintf("--validation must be a path, or a fraction between 0 and 1, not %s", s.Data.Valid)},
		{s.Folds == 1, "--folds must be 2 or more"},
		{s.IsEnsemble() && s.Folds == 0, "an ensemble needs folds"},
		{s.Patience > 0 && !s.Validates(), "--patience needs --validation or --folds, since the test rows must not choose when to stop"},
		{s.Patience > 0 && s.EvalEvery == EvalOnlyAtEnd && !s.IsEnsemble(), "--patience counts evaluations, so it cannot go with --eval-every -1"},
		{s.Threshold == AutoThreshold && !s.Validates(), "--threshold auto needs --validation or --folds, since the test rows must not choose it"},
		{s.Threshold != "" && s.Threshold != AutoThreshold && !(s.GivenThreshold() > 0 && s.GivenThreshold() < 1),
			fmt.Sprintf("--threshold must be auto, or a probability between 0 and 1, not %s", s.Threshold)},
	}
}
