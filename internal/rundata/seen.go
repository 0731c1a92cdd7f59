package rundata

import (
	"reflect"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// HoldsOutOtherRows reports whether d was held out of a file, and is not what the run held out.
func (d *TestData) HoldsOutOtherRows(record *run.Record) bool {
	return d.heldOut && read.ChecksumOf(d.Split) != record.Checksum.Test
}

// HasTrainingRowsOf reports whether d is the whole of the file that the run learnt from.
func (d *TestData) HasTrainingRowsOf(record *run.Record) bool {
	return sameFile(d.wholeOf, record.Settings.Data.Train)
}

// SeenBy reports whether an earlier run may have learnt from d's test rows, and from those that validate a run with so many folds.
func (d *Data) SeenBy(record *run.Record, folds int) (test, validation bool) {
	own, before := d.Source, record.Settings.Data
	if record.Results.Steps == 0 || own.Dataset != before.Dataset || own.Dataset == "" && !sameFile(own.Train, before.Train) {
		return false, false
	}
	_, isPart := own.ValidationPart()
	// Where the run has stored its rows, Seen is exact.
	isKnown := before.Split != nil && len(before.Split.Trained) > 0
	return !isKnown && d.HasTest() && own.Dataset == "" && own.Read.Test == "" && d.Checksum().Test != record.Checksum.Test,
		folds > 0 || isPart && !reflect.DeepEqual(d.ValidChecksum(), record.ValidChecksum)
}

// Unseen lists the samples that are not among the seen ones, which ascend. It is empty where none is seen, or all are.
func Unseen[Row int | int32](samples *sample.Samples, seen []int) (rows []Row) {
	for row := 0; row < samples.Len() && len(seen) > 0; row++ {
		if _, isSeen := slices.BinarySearch(seen, row); !isSeen {
			rows = append(rows, Row(row))
		}
	}
	return rows
}
