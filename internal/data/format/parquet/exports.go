package parquet

import (
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// followHuggingFace gives class labels their names. A negative one is no label.
func (r *reader) followHuggingFace() {
	var noted struct {
		Info struct {
			Features map[string]struct {
				Type  string `json:"_type"`
				Names []string
			}
		}
	}
	lookUp(r.file, "huggingface", &noted)
	for name, feature := range noted.Info.Features {
		c := r.named[name]
		if c == nil || feature.Type != "ClassLabel" || c.value == nil || c.repeated > 0 {
			continue
		}
		stored := c.value
		c.isClass, c.value = true, func(v parquet.Value) frame.Value {
			switch class := v.Int64(); {
			case v.Kind() != parquet.Int64 || class >= int64(len(feature.Names)):
				return stored(v)
			case class >= 0:
				return frame.Text([]byte(feature.Names[class]))
			}
			return frame.Value{}
		}
	}
}

// adoptPictures makes a column of image files' bytes one of pictures. Hugging Face has their names beside them.
func (r *reader) adoptPictures(c *column) {
	if parent, ok := strings.CutSuffix(c.name, ".bytes"); ok && r.named[parent+".path"] != nil {
		c.name, c.path = parent, r.named[parent+".path"]
		c.path.isPart = true
	}
	c.leftOut = false
}

// vector is Spark's, which is a struct of these and of the column of its values. A dense one has no size or indices.
type vector struct{ size, indices *column }

func (r *reader) followSpark() {
	for _, c := range r.columns {
		parent, ok := strings.CutSuffix(c.name, ".values")
		kind, size, indices := r.named[parent+".type"], r.named[parent+".size"], r.named[parent+".indices"]
		if ok && c.spread && kind != nil && size != nil && indices != nil {
			c.vector, kind.isPart, size.isPart, indices.isPart = &vector{size, indices}, true, true, true
		}
	}
}

// sparseSize returns the length of the column's sparse vector in a row, or 0.
func (c *column) sparseSize(row [][]parquet.Value) int {
	if c.vector == nil {
		return 0
	}
	return max(0, int(row[c.vector.size.index][0].Int32()))
}

func (c *column) writeSparse(cells []frame.Value, row [][]parquet.Value) error {
	for i := range cells {
		cells[i] = frame.Number(0)
	}
	indices := row[c.vector.indices.index]
	for item, v := range c.items(row[c.index]) {
		if item >= len(indices) || int(indices[item].Uint32()) >= len(cells) {
			return fmt.Errorf("the indices of %q do not fit its size", c.name)
		}
		cells[indices[item].Uint32()] = c.value(v)
	}
	return nil
}
