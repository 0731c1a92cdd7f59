package read

import (
	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

// readLabels gives each row its value, or its class among the model's or among those that it finds and returns.
func (r *Rows) readLabels() (classes []string, err error) {
	if r.roles.IsQuantity() {
		r.roles.Values, r.classes, r.usable, err = r.roles.Quantities()
		return nil, err
	}
	if r.TestOnly() {
		classes = r.Schema.Classes
	} else if classes, err = r.roles.FindClasses(); err != nil {
		return nil, err
	}
	r.classes, r.usable, err = r.roles.Classify(classes)
	return classes, err
}

// fit gives the pipeline its schema: that of the model which is fine-tuned, or else one from these rows.
func (r *Rows) fit(rows []int, classes []string) (err error) {
	if r.Schema != nil {
		r.pipeline.Schema = &spec.Schema{Shape: r.Schema.Shape, Classes: classes, Encoding: r.Schema.Encoding}
	} else if err := r.pipeline.Fit(rows, classes); err != nil {
		return err
	}
	encoding := &r.pipeline.Schema.Encoding
	trained := encoding.Quantity
	if encoding.Quantity = nil; r.roles.Values == nil {
		return nil
	}
	if encoding.Quantity, err = feature.FitQuantity(sample.Gather(r.roles.Values, 1, rows)); err == nil && trained != nil {
		// The output layer goes on in the units that it has learnt.
		q := encoding.Quantity
		q.Centre, q.Knee, q.Mean, q.Deviation = trained.Centre, trained.Knee, trained.Mean, trained.Deviation
		q.Least, q.Most = min(q.Least, trained.Least), max(q.Most, trained.Most)
	}
	return err
}
