package parquet

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
	_ "time/tzdata" // a column's local times must not depend on the machine

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

const maxDepth, maxName = 64, 1 << 10

// column is a leaf of the file's schema.
type column struct {
	name    string
	element *format.SchemaElement
	// defined and repeated are its highest levels. From the definition level listed on, its list has an item.
	defined, repeated, listed uint
	// leftOut is set for a map or binary data.
	leftOut bool
	// value reads one that is not null.
	value func(parquet.Value) frame.Value
	zone  *time.Location
	// spread says that its lists become a column for each item. width counts those columns, and first is the first.
	spread       bool
	first, width int
	// index is its place in the file, and rank orders the table's columns.
	index, rank int
	// isPart says that it only serves another column: as the path of its pictures, or in its vector.
	isPart, isClass, isPicture bool
	path                       *column
	vector                     *vector
}

// appendLeaves reads so many fields from the schema, and those below them. parent holds what the levels above
// add up to, and unnamed says how many more levels are only a list's wrapping.
func appendLeaves(columns []*column, schema *[]format.SchemaElement, fields int32, parent column, depth, unnamed int) (_ []*column, err error) {
	for ; fields > 0 && err == nil; fields-- {
		if len(*schema) == 0 {
			return nil, errors.New("the Parquet schema is cut short")
		}
		c, e := parent, &(*schema)[0]
		if *schema, c.element = (*schema)[1:], e; depth == 1 {
			c.name = e.Name
		} else if unnamed == 0 && !c.leftOut {
			c.name += "." + e.Name
		}
		if depth > maxDepth || len(c.name) > maxName {
			return nil, fmt.Errorf("a Parquet column is past the limit of %d levels, or of %d bytes in its name", maxDepth, maxName)
		}
		if depth > 0 && e.RepetitionType.V != format.Required {
			c.defined++
		}
		if depth > 0 && e.RepetitionType.V == format.Repeated {
			c.repeated, c.listed = c.repeated+1, c.defined
		}
		// The older form of a list of structs has its fields right in the repeated group.
		wrapping := max(unnamed-1, 0)
		switch logical := e.LogicalType.Value; {
		case e.Type.Valid && e.NumChildren.V == 0:
			c.index, columns = len(columns), append(columns, &c)
		case is[*format.ListType](logical), converted(e, deprecated.List):
			wrapping = 2
		case is[*format.MapType](logical), is[*format.VariantType](logical), converted(e, deprecated.Map, deprecated.MapKeyValue):
			c.leftOut = true
		case e.NumChildren.V > 1 || e.Name == "array":
			wrapping = 0
		}
		columns, err = appendLeaves(columns, schema, e.NumChildren.V, c, depth+1, wrapping)
	}
	return columns, err
}

func is[T any](value any) bool {
	_, ok := value.(T)
	return ok
}

func converted(e *format.SchemaElement, kinds ...deprecated.ConvertedType) bool {
	return e.ConvertedType.Valid && slices.Contains(kinds, e.ConvertedType.V)
}

// lookUp reads what a program has noted in the footer. The table is whole without it.
func lookUp(file *parquet.File, program string, into any) {
	text, _ := file.Lookup(program)
	_ = json.Unmarshal([]byte(text), into)
}

var unnamedIndex = regexp.MustCompile(`^__index_level_\d+__$`)

// followPandas moves a data frame's index to the front, where its CSV file has it, and gives dates their time zone.
func (r *reader) followPandas() {
	var noted struct {
		Index   []any `json:"index_columns"`
		Columns []struct {
			Name     string `json:"field_name"`
			Metadata struct{ Timezone string }
		}
	}
	lookUp(r.file, "pandas", &noted)
	for _, described := range noted.Columns {
		c, name := r.named[described.Name], described.Metadata.Timezone
		if offset, err := time.Parse("-07:00", name); c != nil && err == nil {
			_, seconds := offset.Zone()
			c.zone = time.FixedZone(name, seconds)
		} else if zone, err := time.LoadLocation(name); c != nil && err == nil && name != "Local" {
			c.zone = zone
		}
	}
	for i, index := range noted.Index {
		if c := r.named[fmt.Sprint(index)]; c != nil {
			c.name, c.rank = unnamedIndex.ReplaceAllString(c.name, ""), i-len(noted.Index)
		}
	}
}
