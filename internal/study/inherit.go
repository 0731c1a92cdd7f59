package study

import (
	"fmt"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/autotune"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// leftOpen reports whether the user gave no flag of this name.
func (p *Plan) leftOpen(flag string) bool { return p.Given != nil && !p.Given(flag) }

// Settle decides what the user left open of how a tuning or a comparison reads, draws and selects: as the
// study in dir does, or as a new one would. It comes before the data is loaded. Open reports a damaged directory.
func (p *Plan) Settle(dir string) {
	s := &p.Settings
	m, err := readManifest(dir)
	if dir == "" || err != nil || m.Plan == nil {
		p.RobustG, p.defaultSampling = true, p.leftOpen("sampling") && s.Growth.Kind == recipe.NoGrowth
		p.tiesInNoise = p.leftOpen("select-by")
		return
	}
	began := m.Plan.Settings
	p.RobustG, p.tiesInNoise = m.Plan.RobustG, m.Plan.Search.Scored > 0
	if p.leftOpen("scaling") && s.Data.Train != "" {
		s.Data.Read.Scaling = began.Data.Read.Scaling
	}
	if p.leftOpen("sampling") {
		s.Sampling = began.Sampling
		// A study of the first release has no command, and takes this one. Run afresh, it must mean the same.
		p.Command += " --sampling " + s.Sampling
	}
}

// chooseSampling keeps a run's figures from hanging on the few samples that end an epoch.
// A batch that holds all the rows is never short, and would only repeat them if it ran on.
func (p *Plan) chooseSampling(data *rundata.Data) {
	if !p.defaultSampling {
		return
	}
	resolved, _, err := autotune.Resolve(data, p.settings(Trial{Optimizer: p.Optimizers[0].withStandIns()}))
	if err == nil && resolved.BatchSize < data.Train.Len() {
		p.Settings.Sampling = string(sample.Continuous)
	}
}

var runsFlag = regexp.MustCompile(` --runs \S+|$`)

// inherit takes what the user left open from the plan with which the study began,
// where the default depends on the machine or has changed between releases.
func (p *Plan) inherit(began *Plan) {
	if p.leftOpen("init-std") {
		p.Settings.InitStd = began.Settings.InitStd
	}
	if p.defaultCurveSamples {
		p.CurveSamples = began.CurveSamples
	}
	if p.autoPrecision {
		p.Settings.Precision = began.Settings.Precision
	}
	if p.leftOpen("runs") {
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
