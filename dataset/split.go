package dataset

import (
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

// Set is the data of one training run.
type Set struct {
	Name        string
	Train, Test *Split
	// Format names the format of a user's data, such as "LIBSVM".
	Format string
	// HeldOut says that Test was taken from the training data. Where that has too few
	// samples, Test is Train itself.
	HeldOut bool
	// Classes names each label.
	Classes  []string
	Encoding model.Encoding
	// Notes tell the user what was guessed, skipped or held out, one sentence each.
	Notes []string
}

// Split is a list of samples, with their Shape and Labels. Len counts them, Sample gives one as the network
// sees it, Batch gives several as tensors, and Subset and HoldOut copy parts.
type Split = sample.Samples

// Sparse is a matrix in compressed rows.
type Sparse = sample.Sparse
