package train

import (
	"context"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

// scoreLater trains again without the latest rows of an ordered table, and keeps the score on those if it is clearly worse.
func (j *job) scoreLater(ctx context.Context) error {
	data, by := j.data.Later()
	if data == nil || j.plan.TotalSteps == 0 {
		return nil
	}
	const fewerFolds = 2
	s := j.settings()
	s.Folds = min(s.Folds, fewerFolds)
	plan, err := recipe.NewPlan(s, data.Summary())
	if err != nil {
		return nil //nolint:nilerr // settings that only suit all the rows leave the run as it is
	}
	result, err := Run(ctx, data, plan, Options{open: j.options.open})
	if err != nil || result.Status != run.Done {
		return ctx.Err()
	}
	if hasFallen(j.summary(run.Done), result.Summary, independent(j.data.Test), independent(data.Test)) {
		later := run.HeldOut{Loss: result.TestLoss, Accuracy: result.TestAccuracy, Evaluated: result.TestEvaluated, Errors: (*metrics.Errors)(result.TestErrors)}
		j.outcome.Later = &run.Later{By: by, HeldOut: later}
	}
	return nil
}

// independent counts the samples, or their groups.
func independent(s *sample.Samples) float64 {
	return float64(len(split.Groups(s.Groups).Firsts(sample.All(s.Len()))))
}

// hasFallen allows two standard errors of scores on n and m samples, and what fewer rows and folds cost on their own.
func hasFallen(now, later run.Summary, n, m float64) bool {
	const points, share = 0.02, 0.1
	if now.TestErrors != nil && later.TestErrors != nil {
		return float64(later.RMSE/now.RMSE) > 1+share+2*math.Sqrt(1/n+1/m)
	}
	a, b := float64(now.TestAccuracy), float64(later.TestAccuracy)
	return a-b > points+2*math.Sqrt(a*(1-a)/n+b*(1-b)/m)
}

// scoreUnseen scores the test samples that are no copies of training rows, if there are both kinds.
func (j *job) scoreUnseen(file *model.File) error {
	rows := rundata.Unseen[int32](j.data.Test, j.data.Seen)
	if j.outcome.TestSeen = len(j.data.Seen); len(rows) == 0 || j.final.test.samples < j.data.Test.Len() {
		return nil
	}
	t, err := j.scorer(file).Tally(j.splits[j.final.test.split], rows)
	j.outcome.Unseen = heldOutScore(t)
	return err
}
