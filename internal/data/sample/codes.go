package sample

// Codes is what the target means of training rows are computed from, so that a fold can compute them anew.
type Codes struct {
	// Parts has for each sample the part of the rows whose labels its means lack.
	Parts []int32
	// Columns has the values of each column of means.
	Columns []Values
}

// Values lists the values of each row by their numbers, which lie below Count. A category has one at most, and a text its words.
type Values struct {
	Count int
	ends  []int
	ids   []int32
}

// Add appends a row. It passes over a negative number.
func (v *Values) Add(ids ...int32) {
	for _, id := range ids {
		if id >= 0 {
			v.ids, v.Count = append(v.ids, id), max(v.Count, int(id)+1)
		}
	}
	v.ends = append(v.ends, len(v.ids))
}

// Of returns those of a row.
func (v *Values) Of(row int) []int32 {
	if row == 0 {
		return v.ids[:v.ends[0]]
	}
	return v.ids[v.ends[row-1]:v.ends[row]]
}

func (c *Codes) subset(rows []int) *Codes {
	if c == nil {
		return nil
	}
	part := &Codes{Parts: Gather(c.Parts, 1, rows), Columns: make([]Values, len(c.Columns))}
	for i := range c.Columns {
		for _, row := range rows {
			part.Columns[i].Add(c.Columns[i].Of(row)...)
		}
	}
	return part
}
