package rundata

import (
	"reflect"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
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
	return d.HasTest() && own.Dataset == "" && own.Read.Test == "" && d.Checksum().Test != record.Checksum.Test,
		folds > 0 || isPart && !reflect.DeepEqual(d.ValidChecksum(), record.ValidChecksum)
}
