// Package optim defines the update that every engine applies: TRish and its baselines.
//
// With g the mean gradient of a batch, each method starts from d = g + WeightDecay·x,
// and ‖d‖ is the norm that picks the case and that is logged. Most then take
//
//	u = s(‖d‖)·d
//	v ← Momentum·v + u
//	x ← x − α·v,  or x − α·(u + Momentum·v) with Nesterov
//
// and differ only in s. Adam is PyTorch's, with its default constants, applied to d.
// AdamW takes d = g, and first multiplies x by 1 − α·WeightDecay. spectral.go defines spectral TRish.
package optim

import (
	"errors"
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/trish"
)

// Adam's constants.
const (
	AdamBeta1   = 0.9
	AdamBeta2   = 0.999
	AdamEpsilon = 1e-8
)

// Method is the part of an optimizer that is fixed for a run.
type Method struct {
	Kind        Kind    `json:"name"`
	Momentum    float64 `json:"momentum"`
	Nesterov    bool    `json:"nesterov"`
	WeightDecay float64 `json:"weight_decay"`
	// MaxRadius, unless it is 0, is the most that s·‖d‖ may be in case 3, where the paper's rule has no bound.
	MaxRadius float64 `json:"max_radius,omitempty"`
}

// Validate names the first setting that is out of range.
func (m Method) Validate() error {
	if _, err := ParseKind(string(m.Kind)); err != nil {
		return err
	}
	switch {
	case !(m.Momentum >= 0 && m.Momentum < 1):
		return fmt.Errorf("momentum must be at least 0 and below 1, not %g", m.Momentum)
	case m.Nesterov && m.Momentum == 0:
		return errors.New("nesterov needs a momentum above 0")
	case m.Direction() == AlongMoments && m.Momentum != 0:
		return fmt.Errorf("%s has its own momentum and takes no other", m.Kind)
	case m.Direction() == AlongSpectral && m.Nesterov:
		return fmt.Errorf("%s always looks ahead, and takes no nesterov", m.Kind)
	case !(m.WeightDecay >= 0) || math.IsInf(m.WeightDecay, 0):
		return fmt.Errorf("weight decay must be finite and at least 0, not %g", m.WeightDecay)
	case m.MaxRadius != 0 && !(m.MaxRadius >= 1 && m.MaxRadius <= math.MaxFloat32):
		return fmt.Errorf("the greatest radius must be finite and at least 1, or 0 for none, not %g", m.MaxRadius)
	}
	return nil
}

// Direction returns what the method's α multiplies.
func (m Method) Direction() Direction {
	if own := m.Kind.row().direction; own != AlongGradient || m.Momentum == 0 {
		return own
	}
	return AlongVelocity
}

// Decay returns the multiple of the weights that is added to the gradient, and the multiple that is added to
// what α multiplies. At least one is 0.
func (m Method) Decay() (inGradient, decoupled float64) {
	if m.Kind.row().decoupled {
		return 0, m.WeightDecay
	}
	return m.WeightDecay, 0
}

// Slots returns how many vectors of the parameters' length the method keeps.
func (m Method) Slots() int { return slots[m.Direction()] }

// Scale returns s for a gradient of the given norm, and its case where the method has
// cases. squaredNorms is Σ‖d‖² over the steps so far, this one included.
func (m Method) Scale(p trish.Params, norm, squaredNorms float64) (float64, trish.Case) {
	scale, which := m.Kind.row().scale(p, norm, squaredNorms)
	if which == trish.Large && m.MaxRadius != 0 {
		scale = min(scale, m.MaxRadius/norm)
	}
	return scale, which
}

// LikelyAlpha is where a search for α is centred, for a linear model or a network whose gradients
// have this mean norm. For all but Adam it gives steps of about the same length.
func (m Method) LikelyAlpha(meanNorm float64, linear bool) float64 {
	length := 0.2
	if linear {
		length = 0.3
	}
	return m.Kind.row().likelyAlpha(length*(1-m.Momentum), meanNorm, linear)
}

// AlphaForLength returns the α at which a network's steady steps have about this length. It is not for Adam.
func (m Method) AlphaForLength(length, meanNorm float64) float64 {
	return m.Kind.row().likelyAlpha(length*(1-m.Momentum), meanNorm, false)
}

// CheckSchedule validates the parts of s that the method reads.
func (m Method) CheckSchedule(s trish.Schedule) error {
	if !m.Kind.UsesGamma1() {
		s.Gamma1 = 1
	}
	if !m.Kind.UsesGamma2() {
		s.Gamma2, s.Eta = math.SmallestNonzeroFloat64, 0
	}
	return s.Validate()
}
