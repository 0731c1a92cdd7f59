package read

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/model"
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
func (r *Rows) fit(rows []int, rule split.Splitter, classes []string) (err error) {
	var q *model.Quantity
	if r.roles.Values != nil {
		if q, err = feature.FitQuantity(sample.Gather(r.roles.Values, 1, rows)); err != nil {
			return err
		}
	}
	if r.Schema == nil {
		return r.pipeline.Fit(rows, rule, classes, q)
	}
	if trained := r.Schema.Encoding.Quantity; q != nil && trained != nil {
		// The output layer goes on in the units that it has learnt.
		q.Centre, q.Knee, q.Mean, q.Deviation = trained.Centre, trained.Knee, trained.Mean, trained.Deviation
		q.Least, q.Most = min(q.Least, trained.Least), max(q.Most, trained.Most)
	}
	r.pipeline.Schema = &spec.Schema{Shape: r.Schema.Shape, Classes: classes, Encoding: r.Schema.Encoding}
	r.pipeline.Schema.Encoding.Quantity = q
	r.pipeline.Refit(rows, rule, slices.Equal(classes, r.Schema.Classes))
	return nil
}
