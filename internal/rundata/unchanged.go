package rundata

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// CheckUnchanged fails if a run's data, from which d was just read, is not what the run began with.
// given is the source of d, which says where a named set lies now.
func (d *TestData) CheckUnchanged(ctx context.Context, record *run.Record, given recipe.Source) error {
	now := record.Checksum
	now.Test = read.ChecksumOf(d.Split)
	changes := now.Changes(record.Checksum)
	if len(changes) == 0 {
		return nil
	}
	// The model, or a flag, may encode the same data in another way. Reading it as the run did settles that.
	source := record.Settings.Data
	source.Dir, source.Mirror, source.Offline = given.Dir, given.Mirror, given.Offline
	if _, isPart := source.ValidationPart(); !isPart {
		// That file is no part of the checksum, and may be gone or a pipe.
		source.Valid = ""
	}
	if IsRepeatable(source) && (source.Train == "" || isStored(source.Train)) {
		if data, err := Load(ctx, source, Listener{}); err == nil {
			changes = data.Checksum().Changes(record.Checksum)
		}
	}
	if len(changes) == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("the data has changed since the run began: %s", strings.Join(changes, "; "))
}

// IsRepeatable reports whether a source's test data can be read again: it is neither gone nor a pipe.
func IsRepeatable(source recipe.Source) bool {
	return source.Dataset != "" || isStored(cmp.Or(source.Read.Test, source.Train))
}

// CanReload reports whether all of a user's data can be read again.
func CanReload(source recipe.Source) bool {
	_, isPart := source.ValidationPart()
	return isStored(source.Train) && isStored(cmp.Or(source.Read.Test, source.Train)) && (isPart || isStored(cmp.Or(source.Valid, source.Train)))
}
