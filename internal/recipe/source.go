package recipe

import (
	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// Source says where the data of a run comes from: a named set, or a user's files.
type Source struct {
	Dataset string `json:"dataset,omitempty"`
	// Dir is where named sets are kept. Empty means TRISH_DATA_DIR, or the user's cache.
	Dir string `json:"dir,omitempty"`
	// Mirror may hold a password, so it is never stored.
	Mirror  string `json:"-"`
	Offline bool   `json:"offline,omitempty"`

	Train string `json:"train,omitempty"`
	// Read says how to read Train, and names the test file.
	Read dataset.Options `json:"read,omitzero"`
	// Schema, if not nil, replaces the classes and the encoding that would be learnt from Train.
	Schema *spec.Schema `json:"schema,omitempty"`

	// Split is nil until the run has read its data, and is kept in a file of its own. InitSplit is that of the --init run.
	Split, InitSplit *split.Stored `json:"-"`
	// PixelScale multiplies an image's bytes. 0 means 1/255.
	PixelScale float32 `json:"pixel_scale,omitempty"`
	// Valid is the data that a run is validated on: a path, or a fraction of the training rows.
	Valid string `json:"valid,omitempty"`
	// Validation, if positive, is the part of the training split that takes the test split's place, as in a study's search.
	Validation float64 `json:"validation,omitempty"`
}
