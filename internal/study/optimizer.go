package study

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Optimizer is one contender. A parameter that is 0 is left to the study.
type Optimizer struct {
	// Name labels it in tables and plots.
	Name     string     `json:"name"`
	Kind     optim.Kind `json:"optimizer"`
	Momentum float64    `json:"momentum,omitempty"`
	Nesterov bool       `json:"nesterov,omitempty"`
	Alpha    float64    `json:"alpha,omitempty"`
	Gamma1   float64    `json:"gamma1,omitempty"`
	Gamma2   float64    `json:"gamma2,omitempty"`
	// MaxRadius is set where the study chooses the gammas.
	MaxRadius float64 `json:"max_radius,omitempty"`
	// Auto lets each run choose its parameters as train does, in place of a search.
	Auto bool `json:"auto,omitempty"`
}

// ParseOptimizers reads entries such as "adam" and "sgd:alpha=0.1:momentum=0.9:nesterov".
func ParseOptimizers(entries []string) ([]Optimizer, error) {
	optimizers := make([]Optimizer, len(entries))
	for i, entry := range entries {
		if err := optimizers[i].parse(strings.TrimSpace(entry)); err != nil {
			return nil, usage.Errorf("--optimizers %q: %w", entry, err)
		}
	}
	return optimizers, nil
}

func (o *Optimizer) parse(entry string) (err error) {
	o.Name = entry
	words := strings.Split(entry, ":")
	if o.Kind, err = optim.ParseKind(words[0]); err != nil {
		return err
	}
	if o.Kind == optim.Spectral {
		o.Momentum = optim.SpectralMomentum
	}
	given := map[string]bool{}
	numbers := map[string]*float64{"alpha": &o.Alpha, "gamma1": &o.Gamma1, "gamma2": &o.Gamma2, "momentum": &o.Momentum}
	for _, word := range words[1:] {
		key, text, _ := strings.Cut(word, "=")
		switch number := numbers[key]; {
		case word == "nesterov":
			o.Nesterov = true
		case word == "auto":
			o.Auto = true
		case number == nil:
			return fmt.Errorf("unknown option %q; there are alpha=A, gamma1=G1, gamma2=G2, momentum=M, nesterov and auto", word)
		case given[key]:
			return fmt.Errorf("%s is given twice", key)
		default:
			given[key] = true
			if *number, err = strconv.ParseFloat(text, 64); err != nil || !positive(*number) && word != "momentum=0" {
				return fmt.Errorf("%s must be a positive number, not %q", key, text)
			}
		}
	}
	switch {
	case o.Gamma1 > 0 && !o.Kind.UsesGamma1(), o.Gamma2 > 0 && !o.Kind.UsesGamma2():
		return fmt.Errorf("%s has no such gamma", o.Kind)
	case o.Kind.UsesGamma2() && o.Gamma1+o.Gamma2 > 0 && !(o.Gamma1 > o.Gamma2 && o.Gamma2 > 0):
		return errors.New("give both gammas, with gamma1 the greater, or neither")
	case o.Auto && o.Alpha+o.Gamma1 > 0:
		return errors.New("auto chooses alpha and the gammas itself")
	}
	return o.method(0).Validate()
}

func positive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }

func (o Optimizer) method(weightDecay float64) optim.Method {
	return optim.Method{Kind: o.Kind, Momentum: o.Momentum, Nesterov: o.Nesterov, WeightDecay: weightDecay, MaxRadius: o.MaxRadius}
}

func (o Optimizer) searched() bool { return o.Alpha == 0 && !o.Auto }

func (o Optimizer) lacksGammas() bool { return o.Kind.UsesGamma1() && o.Gamma1 == 0 && !o.Auto }

func (o Optimizer) needsG() bool { return o.searched() || o.lacksGammas() }

func (o Optimizer) sameAs(other Optimizer) bool {
	o.Name = other.Name
	return o == other
}

// withGammas returns o with those of these gammas that it uses.
func (o Optimizer) withGammas(gamma1, gamma2 float64) Optimizer {
	if o.Kind.UsesGamma1() {
		o.Gamma1 = rounded(gamma1)
	}
	if o.Kind.UsesGamma2() {
		o.Gamma2 = rounded(gamma2)
	}
	return o
}

func (o Optimizer) withAlpha(alpha float64) Optimizer {
	o.Alpha = rounded(alpha)
	return o
}

// withStandIns fills what the study will choose, so that the rest can be checked before it has.
func (o Optimizer) withStandIns() Optimizer {
	if o.lacksGammas() {
		o = o.withGammas(2, 1)
	}
	if o.searched() {
		o.Alpha = 1e-3
	}
	return o
}

// rounded keeps four digits, so that a printed parameter is the one that ran, and so that
// machines whose pow differs in the last bit still agree on a grid.
func rounded(x float64) float64 { return recipe.RoundTo(x, 4) }
