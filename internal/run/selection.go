package run

import "github.com/trish-gpu/trish-gpu/internal/engine"

// Selection is what a run with folds or validation rows holds beside the states of its networks.
// The vectors are never changed in place, so copies may share them.
type Selection struct {
	// Smoothed has the running mean of each of an ensemble's networks.
	Smoothed []Values
	Best     Best
}

// Values are those of one network.
type Values struct{ Weights, Buffers []float32 }

// Best is the evaluation with the least validation loss so far.
type Best struct {
	Step int     `json:"step"`
	Loss float64 `json:"loss"`
	// Sharpness is the factor on the logits that gave the loss.
	Sharpness float64 `json:"sharpness"`
	// Misses counts the evaluations since the last one that gained.
	Misses int `json:"misses"`
	// Networks are the run's own and then the folds'. They are nil before the first evaluation.
	Networks []Values `json:"-"`
}

// selectionHeader is all of a Selection but its vectors.
type selectionHeader struct {
	// FoldNorms has each fold's sum of squared norms.
	FoldNorms    []float64 `json:"folds"`
	Smoothed     int       `json:"smoothed_networks"`
	BestNetworks int       `json:"best_networks"`
	Best         Best      `json:"best"`
}

func (s *Selection) header(folds []engine.State) *selectionHeader {
	if len(folds)+len(s.Best.Networks) == 0 {
		return nil
	}
	h := &selectionHeader{Smoothed: len(s.Smoothed), BestNetworks: len(s.Best.Networks), Best: s.Best}
	for _, fold := range folds {
		h.FoldNorms = append(h.FoldNorms, fold.SquaredNorms)
	}
	return h
}
