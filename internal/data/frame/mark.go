package frame

// SettleMarks decides the decimal mark of columns that are to be read as numbers. A column's own
// cells decide, or else those of the others.
func (f *Frame) SettleMarks(columns []*Column) error {
	for _, c := range f.Columns {
		if c.Numbers() > c.counts[notNumber] {
			f.points, f.commas = f.points || c.counts[pointOnly] > 0, f.commas || c.counts[commaOnly] > 0
		}
	}
	var withComma, withGroups []*Column
	for _, c := range columns {
		if c.mark != 0 {
			continue
		}
		if err := c.settleMark(f.points, f.commas); err != nil {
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
	if len(withComma) > 0 && f.options.Decimal == 0 {
		f.notes.Add("Numbers have a decimal comma in %s.", Describe(withComma))
	}
	if len(withGroups) > 0 && f.options.Decimal == 0 {
		f.notes.Add("Numbers have thousands separators in %s.", Describe(withGroups))
	}
	return nil
}

func (c *Column) settleMark(points, commas bool) error {
	const advice = `could have a decimal mark or a thousands separator; pass --decimal "." or --decimal ","`
	own := c.counts
	switch {
	case c.frame.options.Decimal != 0:
		c.mark = c.frame.options.Decimal
	case own[pointOnly]+own[commaOnly] > 0:
		c.mark = '.'
		if own[commaOnly] > own[pointOnly] {
			c.mark = ','
		}
	case commas && !points:
		c.mark = ','
	case own[commaUnsure] > 0 && (commas || !points):
		return c.Errorf(c.firstRow[commaUnsure], advice)
	case own[pointUnsure] > 0 && (commas || !points && c.frame.Semicolons):
		return c.Errorf(c.firstRow[pointUnsure], advice)
	default:
		c.mark = '.'
	}
	return nil
}

// HasDecimalComma reports whether the mark has been settled as that.
func (c *Column) HasDecimalComma() bool { return c.mark == ',' }
