package role

import (
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// recognise finds the dates and the numbers with a unit among the columns that would be categories.
func (r *Roles) recognise() {
	if r.Options.Features != spec.AutoFeatures {
		return
	}
	var dates, unsure, measures []*frame.Column
	sure := make(map[frame.DateOrder]bool)
	for i, source := range r.Sources {
		column := &r.Columns[i]
		if column.Role != model.CategoryColumn && column.Role != model.NumberColumn || r.IsDeclared(source) {
			continue
		}
		if order, evidence := source.FindDates(); evidence != frame.NoDates {
			column.Role, column.DateOrder, dates = model.TimeColumn, string(order), append(dates, source)
			sure[order] = sure[order] || evidence == frame.OneOrder
			if evidence == frame.BothOrders {
				unsure = append(unsure, source)
			}
		} else if column.Role == model.CategoryColumn {
			if column.Unit = source.Unit(); column.Unit != "" {
				column.Role, measures = model.NumberColumn, append(measures, source)
			}
		}
	}
	r.Frame.NoteColumns("Dates and times are inputs in %s.", dates)
	r.Frame.NoteColumns("Numbers are read without their unit in %s.", measures)
	for _, source := range unsure {
		column := &r.Columns[source.Position()-1]
		switch {
		case sure[frame.DayFirst] == sure[frame.MonthFirst]:
			r.Notes.Add("The dates in %v could be day-first or month-first, and are taken to be %s; written as 2024-12-31, they leave no doubt.",
				source, column.DateOrder)
		case sure[frame.DayFirst]:
			column.DateOrder = string(frame.DayFirst)
		default:
			column.DateOrder = string(frame.MonthFirst)
		}
	}
}
