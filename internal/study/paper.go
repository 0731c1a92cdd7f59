package study

import (
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Printed is a row of the paper's results, misprints included.
type Printed struct {
	// MeanNorm is G, or 0 where the paper gives none.
	MeanNorm float64 `json:"g,omitempty"`
	Alpha    float64 `json:"alpha"`
	Gamma1   float64 `json:"gamma1"`
	Gamma2   float64 `json:"gamma2"`
	SGAlpha  float64 `json:"sg_alpha"`
	// Cases has the percentage of steps in each case.
	Cases string `json:"cases"`
	// Loss and Accuracy say how TRish fared against SG, and Level what accuracy it reached.
	Loss     string `json:"train_loss"`
	Accuracy string `json:"test_accuracy"`
	Level    string `json:"accuracy_level,omitempty"`
}

// Experiment is one of the paper's comparisons of TRish with SG.
type Experiment struct {
	Name, Dataset string
	printed       Printed
	// epochs, if not 0, sets the data set's preset aside for this length and the printed parameters.
	epochs int
	// remark explains a difference that is known.
	remark string
}

const longerRuns = "The printed G and case shares cannot be had from one epoch: they fit a run of 20 to 40 epochs."

var experiments = []Experiment{
	{Name: "a1a", Dataset: "a1a", remark: longerRuns,
		printed: Printed{0.1746, 0.1, 22.90, 2.863, 0.4471, "0/99/1", "lower", "alike", ""}},
	{Name: "w1a", Dataset: "w1a", remark: longerRuns,
		printed: Printed{0.0887, 0.1, 360.8, 5.638, 0.6541, "<1/99/<1", "lower", "higher", ""}},
	{Name: "rcv1", Dataset: "rcv1",
		printed: Printed{0.0497, 0.3162, 644.4, 10.07, 10.84, "27/73/0", "lower", "higher", ""}},
	{Name: "rcv1-2-epochs", Dataset: "rcv1", epochs: 2,
		printed: Printed{0, 0.1, 376.2, 47.02, 5.192, "<1/94/5", "lower in the end", "higher in the end", ""}},
	{Name: "mnist", Dataset: "mnist",
		printed: Printed{2.8277, 1, 1.717, 0.0268, 0.0609, "62/37/0", "lower", "higher", "over 95%"},
		remark:  "The printed winners lie on the paper's grid only if G was 4.659."},
	{Name: "cifar10", Dataset: "cifar10",
		printed: Printed{964.39, 1, 1.051, 0.0089, 0.0104, "1/99/0", "mostly lower", "mostly higher", "about 60%"},
		remark: "The preset is our inference, since the paper does not say how it scales the pixels: they stay 0 to 255, " +
			"and TRish takes α = 0.1 and γ1 = 1.151 in place of the printed values. The paper's grid implies G = 13.90."},
}

func findExperiment(name string) *Experiment {
	if i := slices.IndexFunc(experiments, func(e Experiment) bool { return e.Name == name }); i >= 0 {
		return &experiments[i]
	}
	return nil
}

// PaperNames lists what Experiments accepts.
func PaperNames() []string {
	return append(slices.Compact(collect(experiments, func(e Experiment) string { return e.Dataset })), "all")
}

// Experiments returns the paper's experiments on a data set, or on "all".
func Experiments(name string) ([]Experiment, error) {
	if !slices.Contains(PaperNames(), name) {
		return nil, usage.Errorf("the paper has no experiment %q; choose from %s", name, strings.Join(PaperNames(), ", "))
	}
	return slices.DeleteFunc(slices.Clone(experiments), func(e Experiment) bool { return name != "all" && e.Dataset != name }), nil
}

// Design fills in the experiment's data, model and optimizers. From base it keeps the seed,
// the data's whereabouts and all outside the settings. With tune, it leaves the parameters to the grid.
func (e Experiment) Design(base Design, tune bool) (Design, error) {
	p, request, preset := base, *base.Request, &catalog.Find(e.Dataset).Preset
	request.Data.Dataset, request.Epochs, request.Precision = e.Dataset, e.epochs, engine.Float32
	p.Kind, p.Experiment, p.Request = Reproduce, e.Name, &request
	params, sgAlpha := recipe.PresetParams(preset, optim.TRish), recipe.PresetParams(preset, optim.SGD).Alpha
	if e.epochs > 0 {
		params.Alpha, params.Gamma1, params.Gamma2, sgAlpha = e.printed.Alpha, e.printed.Gamma1, e.printed.Gamma2, e.printed.SGAlpha
	}
	p.Optimizers = []Optimizer{{Name: "TRish", Kind: optim.TRish}, {Name: "SG", Kind: optim.SGD}}
	if !tune {
		p.Optimizers[0] = p.Optimizers[0].withAlpha(params.Alpha).withGammas(params.Gamma1, params.Gamma2)
		p.Optimizers[1] = p.Optimizers[1].withAlpha(sgAlpha)
	}
	return p, p.Validate()
}
