package parquet

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
	_ "time/tzdata" // a column's local times must not depend on the machine

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
)

// column is a leaf of the file's schema.
type column struct {
	name string
	// index is its place among a row group's chunks.
	index    int
	physical format.Type
	// width is the size of a value, or 0 where that varies.
	width int
	// defined and repeated are its highest levels. From the definition level listed on, its list has an item.
	defined, repeated, listed byte
	inMap                     bool
	meaning

	// Its values decide these: the length of its longest list, what its dates need, and whether it is no text.
	items     int
	precision spell.Precision
	isBinary  bool
}

// isSpread says that the column's lists become a column for each item.
func (c *column) isSpread() bool { return c.repeated > 0 && c.isNumber }

type schemaWalk struct {
	elements []format.SchemaElement
	columns  []*column
}

func columnsOf(schema []format.SchemaElement) ([]*column, error) {
	if len(schema) == 0 {
		return nil, errors.New("it has no schema")
	}
	w := schemaWalk{elements: schema[1:]}
	for range schema[0].NumChildren.V {
		if err := w.field(column{}, 0, 0); err != nil {
			return nil, err
		}
	}
	return w.columns, nil
}

// field reads the next element and those below it. c holds what its parents add up to, and unnamed says how
// many more levels are only a list's wrapping.
func (w *schemaWalk) field(c column, depth, unnamed int) error {
	if len(w.elements) == 0 {
		return errors.New("its schema is cut short")
	}
	e := &w.elements[0]
	if w.elements = w.elements[1:]; depth == 0 {
		c.name = e.Name
	} else if unnamed == 0 && !c.inMap {
		c.name += "." + e.Name
	}
	if depth >= maxDepth || len(c.name) > maxName {
		return fmt.Errorf("a column is past the limit of %d levels, or of %d bytes in its name", maxDepth, maxName)
	}
	if e.RepetitionType.V != format.Required {
		c.defined++
	}
	if e.RepetitionType.V == format.Repeated {
		c.repeated, c.listed = c.repeated+1, c.defined
	}
	if e.NumChildren.V <= 0 && e.Type.Valid {
		return w.leaf(c, e)
	}
	// The older form of a list of structs has its fields right in the repeated group.
	if unnamed--; unnamed < 0 || e.NumChildren.V > 1 || e.Name == "array" {
		unnamed = 0
	}
	switch logical := e.LogicalType.Value; {
	case is[*format.ListType](logical), converted(e, deprecated.List):
		unnamed = 2
	case is[*format.MapType](logical), is[*format.VariantType](logical), converted(e, deprecated.Map, deprecated.MapKeyValue):
		c.inMap = true
	}
	for range e.NumChildren.V {
		if err := w.field(c, depth+1, unnamed); err != nil {
			return err
		}
	}
	return nil
}

func is[T any](value any) bool {
	_, ok := value.(T)
	return ok
}

func converted(e *format.SchemaElement, kinds ...deprecated.ConvertedType) bool {
	return e.ConvertedType.Valid && slices.Contains(kinds, e.ConvertedType.V)
}

var widths = map[format.Type]int{format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Int96: 12, format.Float: 4, format.Double: 8}

func (w *schemaWalk) leaf(c column, e *format.SchemaElement) error {
	c.index, c.physical, c.width = len(w.columns), e.Type.V, widths[e.Type.V]
	if c.physical == format.FixedLenByteArray {
		c.width = int(e.TypeLength.V)
	}
	if c.width <= 0 && c.physical != format.ByteArray {
		return fmt.Errorf("the column %q has no known type", c.name)
	}
	c.meaning = meaningOf(e, c.width)
	w.columns = append(w.columns, &c)
	return nil
}

var unnamedIndex = regexp.MustCompile(`^__index_level_\d+__$`)

// followPandas moves a data frame's index to the front, where its CSV file has it, and gives dates their time zone.
func followPandas(columns []*column, metadata []format.KeyValue) {
	var frame struct {
		Index   []any `json:"index_columns"`
		Columns []struct {
			Name     string `json:"field_name"`
			Metadata struct{ Timezone string }
		}
	}
	if at := slices.IndexFunc(metadata, func(pair format.KeyValue) bool { return pair.Key == "pandas" }); at >= 0 {
		_ = json.Unmarshal([]byte(metadata[at].Value), &frame) // the table is whole without it
	}
	zones, rank := make(map[string]string), make(map[string]int)
	for _, c := range frame.Columns {
		zones[c.Name] = c.Metadata.Timezone
	}
	for i, index := range frame.Index {
		if name, isStored := index.(string); isStored {
			rank[name] = i - len(frame.Index)
		}
	}
	slices.SortStableFunc(columns, func(a, b *column) int { return rank[a.name] - rank[b.name] })
	for _, c := range columns {
		if name := zones[c.name]; c.zone != nil && name != "Local" {
			if offset, err := time.Parse("-07:00", name); err == nil {
				_, seconds := offset.Zone()
				c.zone = time.FixedZone(name, seconds)
			} else if zone, err := time.LoadLocation(name); err == nil {
				c.zone = zone
			}
		}
		if unnamedIndex.MatchString(c.name) {
			c.name = ""
		}
	}
}
