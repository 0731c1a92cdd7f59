package study

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/pilot"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// storedIn returns the design of the study of this kind in dir, or nil. Open reports a directory that holds anything else.
func (p *Design) storedIn(dir string) *Design {
	m, err := readManifest(dir)
	if dir == "" || err != nil || m.Design == nil || m.Design.Kind != p.Kind || m.Design.Experiment != p.Experiment {
		return nil
	}
	return m.Design
}

// Source returns the data to read for the study in dir, which may be a new one.
func (p *Design) Source(dir string) (recipe.Source, error) {
	if began := p.storedIn(dir); began != nil && (began.Settings.Data.Train != "") == (p.Request.Data.Train != "") {
		return p.Request.Over(began.Settings).Data, nil
	}
	return p.Request.Source()
}

// adopt takes all that the request leaves open from the design with which the study began.
func (p *Design) adopt(began *Design) {
	p.Settings = p.Request.Over(began.Settings)
	p.Settings.Precision = p.Request.Precision
	p.Size, p.SpectralStart, p.OutlierRatio, p.Search.Scored = began.Size, began.SpectralStart, began.OutlierRatio, began.Search.Scored
	if p.CurveSamples = cmp.Or(p.CurveSamples, began.CurveSamples); p.predictsQuantity() {
		p.Search.By = ByLoss
	}
	for i := range min(len(p.Optimizers), len(began.Optimizers)) {
		p.Optimizers[i].MaxRadius = began.Optimizers[i].MaxRadius
	}
}

// choose applies the recipe to a new study, whose trials are single networks with parameters of their own.
func (p *Design) choose(data *rundata.Data) error {
	request := *p.Request
	request.Single, request.Auto, request.Optimizer.Kind = true, true, optim.TRish
	s, _, err := request.Choose(data.Summary())
	if err != nil {
		return err
	}
	net, err := request.Network(data.Summary())
	if err != nil {
		return err
	}
	s.Auto, s.Optimizer.MaxRadius = false, 0
	p.Settings, p.Size = s, sizeOf(net)
	p.SpectralStart = s.InitStd > 0 && !request.Has("init-std") && slices.ContainsFunc(p.Optimizers, func(o Optimizer) bool { return o.Kind == optim.Spectral })
	if (recipe.Plan{Net: net}).Convolves() {
		p.CurveSamples = cmp.Or(p.CurveSamples, convCurveSamples)
	}
	if p.Kind == Reproduce {
		return nil
	}
	if net.Spec.Quantity && request.Has("select-by") && p.Search.By != ByLoss {
		return usage.Errorf("--select-by %s needs classes, and the label of %s is a quantity", p.Search.By, data.Name)
	} else if net.Spec.Quantity {
		p.Search.By = ByLoss
	}
	// A run's figures must not hang on the few samples that end an epoch.
	// A batch that holds all the rows is never short, and would only repeat them if it ran on.
	if request.Sampling == "" && s.CutsAtEpochs() && s.BatchSize < data.Train.Len() {
		p.Settings.Sampling, p.Settings.EvenEnd = string(sample.Continuous), false
	}
	for i, o := range p.Optimizers {
		if o.Kind.UsesGamma2() && o.Gamma2 == 0 {
			p.Optimizers[i].MaxRadius = recipe.MaxRadius
		}
	}
	if outliers := pilot.FindOutliers(data.Train); len(outliers.Rows) > 0 {
		p.OutlierRatio = outliers.Ratio
	}
	return nil
}

// chooseTies lets accuracies on these samples tie within their noise, unless the user has named the measure.
func (p *Design) chooseTies(scored *sample.Samples) {
	if p.Kind == Reproduce || p.Request.Has("select-by") || !p.validates() || p.Search.By != ByAccuracy {
		return
	}
	p.Search.Scored = min(scored.Len(), cmp.Or(p.Search.Samples, math.MaxInt))
	if p.Settings.ClassWeights != "" {
		p.Search.Scored = max(int(float64(p.Search.Scored)*balancedShare(scored.Labels)), 1)
	}
}

var runsFlag = regexp.MustCompile(` --runs \S+|$`)

// inherit takes from the stored design what another process may have settled or extended since New.
func (p *Design) inherit(began *Design) {
	if p.autoPrecision {
		p.Settings.Precision = began.Settings.Precision
	}
	if p.Request != nil && !p.Request.Has("runs") {
		p.Runs = began.Runs
	}
	if p.Probes = began.Probes; p.searches() && p.probes() != began.probes() {
		// The grid was scaled by the G of the first runs, and must stay.
		p.Probes = began.probes()
	}
	if began.Command != "" {
		p.Command = began.Command
	}
	if p.Command != "" && (p.Runs != began.Runs || began.Command == "") {
		at := runsFlag.FindStringIndex(p.Command)
		p.Command = fmt.Sprintf("%s --runs %d%s", p.Command[:at[0]], p.Runs, p.Command[at[1]:])
	}
}

func (p *Design) predictsQuantity() bool { return p.Settings.Data.Read.Task == task.Regression }
