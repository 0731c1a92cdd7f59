package table

// settleMarks decides the decimal mark of columns that are to be read as numbers. A column's own
// cells decide, or else those of the others.
func (t *Table) settleMarks(columns []*Column) error {
	for _, c := range t.Columns {
		if c.numbers() > c.counts[notNumber] {
			t.points, t.commas = t.points || c.counts[pointOnly] > 0, t.commas || c.counts[commaOnly] > 0
		}
	}
	var withComma, withGroups []*Column
	for _, c := range columns {
		if c.mark != 0 {
			continue
		}
		if err := c.settleMark(t.points, t.commas); err != nil {
			return err
		}
		fractions, groups := c.counts[commaOnly]+c.counts[commaUnsure], c.counts[pointUnsure]
		if c.mark == '.' {
			fractions, groups = 0, c.counts[commaUnsure]
		}
		if fractions > 0 {
			withComma = append(withComma, c)
		}
		if groups > 0 {
			withGroups = append(withGroups, c)
		}
	}
	if len(withComma) > 0 && t.options.Decimal == 0 {
		t.notes.Add("Numbers have a decimal comma in %s.", describe(withComma))
	}
	if len(withGroups) > 0 && t.options.Decimal == 0 {
		t.notes.Add("Numbers have thousands separators in %s.", describe(withGroups))
	}
	return nil
}

func (c *Column) settleMark(points, commas bool) error {
	const advice = `could have a decimal mark or a thousands separator; pass Options.Decimal "." or Options.Decimal ","`
	own := c.counts
	switch {
	case c.table.options.Decimal != 0:
		c.mark = c.table.options.Decimal
	case own[pointOnly]+own[commaOnly] > 0:
		c.mark = '.'
		if own[commaOnly] > own[pointOnly] {
			c.mark = ','
		}
	case commas && !points:
		c.mark = ','
	case own[commaUnsure] > 0 && (commas || !points):
		return c.errorf(c.firstRow[commaUnsure], advice)
	case own[pointUnsure] > 0 && (commas || !points && c.table.Separator == ';'):
		return c.errorf(c.firstRow[pointUnsure], advice)
	default:
		c.mark = '.'
	}
	return nil
}
