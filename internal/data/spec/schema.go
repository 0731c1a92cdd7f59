// Package spec holds what is known of data before it is read: the user's options, and a trained model's schema.
package spec

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/model"
)

// Schema is what a model file records about its training data.
type Schema struct {
	Shape    model.Shape    `json:"shape"`
	Classes  []string       `json:"classes"`
	Encoding model.Encoding `json:"encoding"`
}

// SchemaOf returns how a model's training data was encoded.
func SchemaOf(file *model.File) Schema {
	return Schema{Shape: file.Net.Spec.Input, Classes: file.Classes, Encoding: file.Encoding}
}

// Validate checks that the encoding gives samples of the shape.
func (s *Schema) Validate() error {
	if err := s.Encoding.Validate(s.Shape); err != nil {
		return fmt.Errorf("the model's encoding: %w", err)
	}
	return nil
}

// Columns returns the model's columns. A model that lists none takes numbers as they are.
func (s *Schema) Columns() []model.Column {
	if len(s.Encoding.Columns) > 0 {
		return s.Encoding.Columns
	}
	return slices.Repeat([]model.Column{{Role: model.NumberColumn, Deviation: 1}}, s.Shape.Size())
}

// ArrayColumns returns those of the model's columns that an array of features has.
func (s *Schema) ArrayColumns() []model.Column {
	return slices.DeleteFunc(slices.Clone(s.Columns()), func(c model.Column) bool {
		return c.Role == model.LabelColumn || c.Role == model.IDColumn
	})
}

// Mismatch is the error for data of another kind than the model's.
func (s *Schema) Mismatch(what string) error {
	trained := map[string]string{model.ImageInput: "images", model.TableInput: "a table", model.SparseInput: "a LIBSVM file"}
	return fmt.Errorf("this is %s, and the training data was %s", what, trained[s.Encoding.Kind])
}

// Reading says how one file or folder is read, and what for. Every step from the file to the samples takes it.
type Reading struct {
	Options Options
	// Schema is nil for training data, which has yet to decide it.
	Schema *Schema
	// Training is set for training data, which has a schema where a model is fine-tuned.
	Training bool
	// Labelled is false where labels are neither needed nor read.
	Labelled bool
	// Pictures is set for a table that has a column of pictures beside its others.
	Pictures bool
	Notes    *input.Notes
}

// TestOnly reports whether a test part, if there is one, stands for the whole.
func (r Reading) TestOnly() bool { return r.Schema != nil && !r.Training }

// Takes reports whether there is a model, and it takes this kind of input.
func (r Reading) Takes(kind string) bool { return r.Schema != nil && r.Schema.Encoding.Kind == kind }

// ImageShape returns the shape of the images that the model takes or the user has asked for, or else the zero value.
func (r Reading) ImageShape() model.Shape {
	switch {
	case r.Schema == nil:
		return r.Options.Shape
	case r.Takes(model.ImageInput):
		return cmp.Or(r.Schema.Encoding.ImageShape, r.Schema.Shape)
	}
	return model.Shape{}
}

// WantsPixels reports whether ImageShape has a shape.
func (r Reading) WantsPixels() bool { return r.ImageShape() != model.Shape{} }

// Classes returns the model's, or nil.
func (r Reading) Classes() []string {
	if r.Schema == nil {
		return nil
	}
	return r.Schema.Classes
}

// RefuseUnused fails on a flag that was given for training data, and that its format has no use for.
// Other data shares its options with the training data, which may be of another format.
func (r Reading) RefuseUnused(what string, used ...string) error {
	for _, flag := range r.Options.formatOptions() {
		if r.Schema == nil && !slices.Contains(used, flag) {
			return fmt.Errorf("this is %s, to which --%s doesn't apply", what, flag)
		}
	}
	return nil
}
