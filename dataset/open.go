package dataset

import (
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

type (
	// Options settle what a reader would otherwise guess, and the zero value guesses everything. Its fields are the
	// flags of `trish-gpu data`, by which errors and notes call them: Test, HoldOut, NoHoldOut, Seed, Group, Time, Label, Shape,
	// Ignore, Categorical, Missing, Header, Separator, Decimal, Encoding, Sheet, SkipBad and Scaling.
	Options = spec.Options

	// Set is the data of one training run: its Name, the splits Train and Test, the names of its Classes,
	// its Encoding, and Notes on what was guessed, skipped or held out.
	Set = read.Set

	// Split is a list of samples, with their Shape and Labels. Len counts them, Sample gives one as the network
	// sees it, Batch gives several as tensors, and Subset copies some.
	Split = sample.Samples

	// Checksum identifies the data of a run as the network sees it. Set.Checksum gives it, and its Changes compares two.
	Checksum = read.Checksum

	// Sparse is a matrix in compressed rows.
	Sparse = sample.Sparse
)

// DefaultHoldOut is a fifth: the part that Open holds out unless Options.HoldOut is set.
const DefaultHoldOut = spec.DefaultHoldOut

// Open reads training data from a file or a folder, in any format that it recognises.
// The test data is that of Options.Test, or else the folder's or the archive's own test part,
// or else a part that is held out. Means, deviations and categories come from the training rows alone.
// Here and in the other readers, the path "-" stands for standard input.
func Open(path string, options Options) (*Set, error) { return open(path, options, nil) }

func open(path string, options Options, schema *spec.Schema) (*Set, error) {
	opened, err := read.Open(path, options, read.Earlier{Schema: schema})
	if err != nil {
		return nil, err
	}
	opened.Test = opened.Test.Known()
	return opened.Set, nil
}
