package dataset

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/model"
)

// arrayOf returns a .npy file. A shape that starts with F is in Fortran's order.
func arrayOf(dtype, shape string, values any) string {
	shape, fortran := strings.CutPrefix(shape, "F")
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", dtype, map[bool]string{true: "True", false: "False"}[fortran], shape)
	var order binary.ByteOrder = binary.LittleEndian
	if dtype[0] == '>' {
		order = binary.BigEndian
	}
	content, err := binary.Append(append([]byte("\x93NUMPY\x01\x00"), append([]byte{byte(len(header)), 0}, header...)...), order, values)
	if err != nil {
		panic(err)
	}
	return string(content)
}

// zipped returns an archive, given each member's name and content.
func zipped(t testing.TB, members ...string) string {
	t.Helper()
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for member := range slices.Chunk(members, 2) {
		w, err := archive.Create(member[0])
		if err == nil {
			_, err = io.WriteString(w, member[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return content.String()
}

func archiveOf(t testing.TB, arrays ...string) string {
	for i := 0; i < len(arrays); i += 2 {
		arrays[i] += ".npy"
	}
	return zipped(t, arrays...)
}

var twoLabels = arrayOf("<i8", "2,", []int64{0, 1})

func TestArrayOfFeaturesMatchesItsTable(t *testing.T) {
	want := openWhole(t, "a,b,c,label\n1,-2,7,0\n3,0.5,7,1\n", Options{}).Checksum()
	for name, arrays := range map[string][]string{
		"float64":    {"X", arrayOf("<f8", "2, 3", []float64{1, -2, 7, 3, 0.5, 7}), "y", twoLabels},
		"big-endian": {"data", arrayOf(">f4", "2, 3", []float32{1, -2, 7, 3, 0.5, 7}), "target", arrayOf(">i2", "2, 1", []int16{0, 1})},
		"Fortran":    {"arr_0", arrayOf("<f4", "F2, 3", []float32{1, 3, -2, 0.5, 7, 7}), "arr_1", arrayOf("<U2", "2,", []rune{'0', 0, '1', 0})},
		"float16":    {"x", arrayOf("<f2", "2, 2", []uint16{0x3c00, 0xc000, 0x4200, 0x3800}), "labels", arrayOf("<f4", "2, 2", []float32{1, 0, 0, 1})},
		"int8":       {"spectra", arrayOf("|i1", "2, 2", []int8{1, -2, 3, 5}), "y", arrayOf("|S1", "2,", []byte("01"))},
	} {
		if changes := openWhole(t, archiveOf(t, arrays...), Options{}).Checksum().Changes(want); changes != nil {
			t.Errorf("%s: %q", name, changes)
		}
	}
}

func TestArrayOfImages(t *testing.T) {
	const channels, height, width = 3, 5, 6
	first, last, unit := make([]byte, 2*channels*height*width), make([]byte, 2*channels*height*width), []float32(nil)
	for i := range first {
		n, c, pixel := i/(channels*height*width), i/(height*width)%channels, i%(height*width)
		first[i], last[(n*height*width+pixel)*channels+c] = byte(i), byte(i)
		unit = append(unit, float32(i)*byteScale)
	}
	shape := model.Shape{Channels: channels, Height: height, Width: width}
	for name, c := range map[string]struct {
		array   string
		options Options
	}{
		"channels first": {array: arrayOf("|u1", "2, 3, 5, 6", first)},
		"channels last":  {array: arrayOf("|u1", "2, 5, 6, 3", last)},
		"from 0 to 1":    {array: arrayOf("<f4", "2, 3, 5, 6", unit)},
		"flat":           {arrayOf("|u1", "2, 90", first), Options{Shape: model.Shape{Height: height, Width: width}}},
	} {
		set := mustOpen(t, saved(t, archiveOf(t, "x_test", c.array, "x_train", c.array, "y_train", twoLabels, "y_test", twoLabels)), c.options)
		if set.HeldOut || set.Test.Shape != shape || !slices.Equal(slices.Concat(seen(set.Train)...), unit) || !reflect.DeepEqual(seen(set.Test), seen(set.Train)) {
			t.Errorf("%s: shape %v, samples %v", name, set.Train.Shape, seen(set.Train))
		}
		if got := mustReadInputs(t, saved(t, arrayOf("|u1", "2, 5, 6, 3", last)), set); !slices.Equal(slices.Concat(seen(got.Split)...), unit) {
			t.Errorf("%s: a .npy file gives %v", name, seen(got.Split))
		}
	}
}

func TestBadArrays(t *testing.T) {
	x := arrayOf("<f4", "2, 1", []float32{1, 2})
	for cause, arrays := range map[string][]string{
		"sample 2, value 1: NaN":           {"x", arrayOf("<f4", "2, 1, 1", []float32{1, float32(math.NaN())}), "y", twoLabels},
		"column 1: \"1e+39\" is too large": {"x", arrayOf("<f8", "2, 1", []float64{1, 1e39}), "y", twoLabels},
		"2 samples and 1 labels":           {"x", x, "y", arrayOf("|u1", "1,", []byte{0})},
		"multi-label":                      {"x", x, "y", arrayOf("|u1", "2, 2", []byte{1, 1, 0, 1})},
		"Python objects":                   {"x", x, "y", arrayOf("|O", "2,", []byte{})},
		"cut short":                        {"x", x[:len(x)-1], "y", twoLabels},
		"header promises":                  {"x", arrayOf("<f8", "1000000, 100", []byte{}), "y", twoLabels},
		"more than the limit":              {"x", arrayOf("<f8", "4000000000, 4000000000", []byte{}), "y", twoLabels},
		"channels first or last":           {"x", arrayOf("|u1", "2, 1, 2, 3", make([]byte, 12)), "y", twoLabels},
		"can't tell the samples":           {"arr_0", x, "arr_1", x, "arr_2", twoLabels, "arr_3", twoLabels},
		"can't tell the labels":            {"x", x},
		"a row has 2 values, and":          {"x_train", x, "y_train", twoLabels, "x_test", arrayOf("|u1", "2, 2", make([]byte, 4)), "y_test", twoLabels},
	} {
		_, err := Open(saved(t, archiveOf(t, arrays...)), Options{})
		wantMessage(t, err, cause)
	}
}

func TestIDXFilesByPath(t *testing.T) {
	const (
		images = "\x00\x00\x08\x03\x00\x00\x00\x02\x00\x00\x00\x01\x00\x00\x00\x02\x00\xff\xff\x00"
		labels = "\x00\x00\x08\x01\x00\x00\x00\x02\x07\x03"
	)
	dir := t.TempDir()
	path := saveAs(t, dir, "train-images-idx3-ubyte", images)
	_, err := Open(path, Options{})
	wantMessage(t, err, "--label gives its path")
	mustOpen(t, path, Options{Label: saved(t, labels)})

	_, err = Open(saveAs(t, dir, "train-labels-idx1-ubyte.gz", compressed(t, "gzip", labels)), Options{})
	wantMessage(t, err, "file of labels")
	saveAs(t, dir, "t10k-images-idx3-ubyte", images)
	saveAs(t, dir, "t10k-labels-idx1-ubyte", labels[:8]+"\x03\x03")
	for _, given := range []string{path, dir} {
		set := mustOpen(t, given, Options{})
		if !reflect.DeepEqual(seen(set.Train), [][]float32{{0, 1}, {1, 0}}) || !slices.Equal(set.Train.Labels, []int32{1, 0}) || !slices.Equal(set.Test.Labels, []int32{0, 0}) {
			t.Errorf("samples %v, labels %v and %v", seen(set.Train), set.Train.Labels, set.Test.Labels)
		}
	}
}

func TestOneSampleSavedAlone(t *testing.T) {
	rows := openWhole(t, archiveOf(t, "x", arrayOf("<f4", "2, 2", []float32{1, 2, 3, 4}), "y", twoLabels), Options{})
	images := openWhole(t, archiveOf(t, "x", arrayOf("|u1", "2, 2, 2", []byte{0, 0, 0, 0, 255, 0, 0, 255}), "y", twoLabels), Options{})
	for set, content := range map[*Set]string{rows: arrayOf("<f4", "2,", []float32{3, 4}), images: arrayOf("|u1", "2, 2", []byte{255, 0, 0, 255})} {
		if got, want := seen(mustReadInputs(t, saved(t, content), set).Split), seen(set.Train)[1:]; !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestTheOnlyOtherArrayHoldsTheLabels(t *testing.T) {
	dir := t.TempDir()
	saveAs(t, dir, "embeddings.npy", arrayOf("<f8", "2, 1", []float64{1, 2}))
	saveAs(t, dir, "y.npy", arrayOf("<f8", "2,", []float64{0, 1}))
	wantNote(t, mustOpen(t, dir, Options{}).Notes, `The labels are taken from "y.npy"`)
}
