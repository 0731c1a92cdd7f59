package rundata

import (
	"github.com/trish-gpu/trish-gpu/internal/data/leak"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// Later returns the data with its latest training rows in place of the test rows, and says what orders them.
// It returns nil unless a table was split at random, and has dates or an evident order.
func (d *Data) Later() (later *Data, by string) {
	rule := d.rule()
	if !d.HeldOut || !d.HasTest() || rule.Times != nil || d.Encoding.Kind != model.TableInput || d.Source.Read.Group == spec.NoGroups {
		return nil, ""
	}
	if rule.Times, by = d.dates.Times, "by "+d.dates.Column; rule.Times == nil {
		rule.Times, by = leak.FileOrder(d.Train), "in the file"
	}
	if rule.Times == nil {
		return nil, ""
	}
	later, err := (&Data{Set: d.Set, Source: d.Source, Valid: d.Valid, splitter: rule}).Validation(spec.DefaultHoldOut)
	if err != nil {
		return nil, "" // all the rows have one date
	}
	return later, by
}
