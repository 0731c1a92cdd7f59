package dataset

import "github.com/trish-gpu/trish-gpu/internal/data/read"

// Open reads training data from a file or a folder, in any format that it recognises.
// The test data is that of Options.Test, or else the folder's or the archive's own test part,
// or else a part that is held out. Means, deviations and categories come from the training rows alone.
// Here and in the other readers, the path "-" stands for standard input.
func Open(path string, options Options) (*Set, error) {
	return asSet(read.Open(path, nil, read.Options(options)))
}

func asSet(s *read.Set, err error) (*Set, error) {
	if err != nil {
		return nil, err
	}
	set := &Set{Name: s.Name, Train: asSplit(s.Train), Format: s.Format, HeldOut: s.HeldOut, Classes: s.Classes, Encoding: s.Encoding, Notes: s.Notes}
	if set.Test = set.Train; s.Test != s.Train {
		set.Test = asSplit(s.Test)
	}
	return set, nil
}

func asSplit(s *read.Split) *Split {
	if s == nil {
		return nil
	}
	return &Split{
		Shape: s.Shape, Labels: s.Labels, Pixels: s.Pixels, PixelScale: s.PixelScale, Dense: s.Dense, Sparse: (*Sparse)(s.Sparse),
		ChannelMean: s.ChannelMean, ChannelDeviation: s.ChannelDeviation, OfTable: s.OfTable,
	}
}
