package rundata

import "github.com/trish-gpu/trish-gpu/internal/recipe"

// Summary returns what the recipe may know of the data.
func (d *Data) Summary() recipe.Summary {
	return recipe.Summary{
		Name: d.Name, Source: d.Source, Train: d.Train, Classes: d.Classes, Encoding: d.Encoding,
		HeldOut: d.HeldOut && d.Test != d.Train && isStored(d.Source.Train),
	}
}
