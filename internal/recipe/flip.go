package recipe

import (
	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/facing"
)

// chooseFlip reports whether the mirror image of a sample is as good a member of its class.
// A named set knows. A user's images are taken to, unless their classes face one way, as digits and letters do.
func chooseFlip(data Summary) (flip bool, notes []string) {
	if set := catalog.Find(data.Source.Dataset); set != nil {
		return set.Mirrors, nil
	}
	if facing.Matters(data.Train) {
		return false, []string{"The classes face one way, as digits and letters do, so training does not mirror the images. --augment changes that."}
	}
	return true, []string{"The classes face both ways, so training also mirrors the images. If left and right matter, leave flip out of --augment."}
}
