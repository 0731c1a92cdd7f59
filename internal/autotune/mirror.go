package autotune

import (
	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/facing"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// keepsClassInMirror reports whether the mirror image of a sample is as good a member of its class.
// A named set knows. A user's images are taken to, unless their classes face one way, as digits and letters do.
func (p *Plan) keepsClassInMirror(data *rundata.Data) bool {
	if set := catalog.Find(data.Source.Dataset); set != nil {
		return set.Mirrors
	}
	if !isImage(data.Train.Shape) {
		return false
	}
	if facing.Matters(data.Train) {
		p.Notes = append(p.Notes, "The classes face one way, as digits and letters do, so training does not mirror the images. --augment changes that.")
		return false
	}
	p.Notes = append(p.Notes, "The classes face both ways, so training also mirrors the images. If left and right matter, leave flip out of --augment.")
	return true
}
