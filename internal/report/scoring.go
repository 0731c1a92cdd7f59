package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/explain"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/train"
	"github.com/trish-gpu/trish-gpu/model"
)

// What a report spends on scoring: about a second of one core.
const (
	mostFlops   = 1e11
	mostLogits  = 1 << 21
	mostScored  = 50_000
	leastScored = 50
)

// scoring is a run's model, applied again to its test data or to a part of it.
type scoring struct {
	train.Evaluation
	file *model.File
	data *rundata.TestData
	// columns shows what a model of a table goes by.
	columns []Section
}

// score reads the run's test data, and never downloads it. It scores so many samples, or for 0 those that it can afford.
func (r loggedRun) score(ctx context.Context, samples int) (*scoring, error) {
	s := recipe.Settings{Data: rundata.TestSource(r.Settings.Data), Device: string(device.CPU)}
	if s.Data.Offline = true; !rundata.IsRepeatable(s.Data) {
		return nil, errors.New("the data is no longer where the run found it, or came through a pipe")
	}
	file, err := run.LoadScored(r.dir)
	if err != nil {
		return nil, err
	}
	data, err := rundata.LoadTest(ctx, s.Data, file, rundata.Listener{})
	if err != nil {
		return nil, fmt.Errorf("the data cannot be read: %w", err)
	}
	if err := data.CheckUnchanged(ctx, r.Record, s.Data); err != nil {
		return nil, err
	}
	if samples == 0 {
		if samples, err = affordable(file.Net, data.Split); err != nil {
			return nil, err
		}
	}
	data = data.Part(s.Data, min(samples, cmp.Or(r.Results.TestEvaluated, samples)))
	e, err := train.Evaluate(ctx, file, data.Split, s, false, rundata.Listener{})
	if err != nil {
		return nil, err
	}
	scored := &scoring{Evaluation: e, file: file, data: data}
	scored.columns, err = scored.columnSections(data.Known().Part(s.Data, explain.Rows(file, data.Split, mostFlops)))
	return scored, err
}

func affordable(net *model.Network, split *sample.Samples) (samples int, err error) {
	p, err := program.Lower(net, program.Inference)
	if err != nil {
		return 0, err
	}
	return int(max(min(mostFlops/p.Flops(sample.Density(split)), mostLogits/float64(net.Outputs()), mostScored), leastScored)), nil
}
