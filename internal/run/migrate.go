package run

import (
	"cmp"

	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/task"
)

// Version is that of the records, the checkpoints and the studies that are written.
const Version = 4

// Migrate makes the settings of an earlier version's run or study say what that version did.
// Their other parts, and checkpoints, only gained keys whose absence means the same in every version.
func Migrate(s *recipe.Settings, version int) {
	if version >= Version {
		return
	}
	s.Precision = cmp.Or(s.Precision, engine.Float32)
	if s.Data.Train != "" {
		s.Data.Read.Task = task.Classification
		s.Data.Read.Scaling = cmp.Or(s.Data.Read.Scaling, scaling.Standard)
		s.Data.Read.Group = spec.NoGroups
	}
	// An ensemble was stored as one wide network, whose layers the model named.
	s.Model = cmp.Or(s.Average, s.Model)
}
