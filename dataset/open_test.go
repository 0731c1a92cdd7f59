package dataset

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
)

func TestSparseFile(t *testing.T) {
	const content = "# a comment\r\n+1 qid:7 3:0.5\t1:-2e0 # why\r\n\r\n-1\r\n1.0 2:1 2:3 4:0\r\n"
	set := openWhole(t, content, Options{})
	want := [][]float32{{-2, 0, 0.5, 0}, {0, 0, 0, 0}, {0, 4, 0, 0}}
	if !reflect.DeepEqual(seen(set.Train), want) || !slices.Equal(set.Train.Labels, []int32{1, 0, 1}) || !slices.Equal(set.Classes, []string{"-1", "1"}) {
		t.Errorf("samples %v, labels %v, classes %q", seen(set.Train), set.Train.Labels, set.Classes)
	}
	wantNote(t, set.Notes, "qid")
	wantNote(t, set.Notes, "repeated in 1 row (first: line 5)")

	wide := mustReadInputs(t, saved(t, "0:9 1:1 4:2 5:9\n7 2:3\n"), set)
	if got := seen(wide.Split); !reflect.DeepEqual(got, [][]float32{{1, 0, 0, 2}, {0, 3, 0, 0}}) {
		t.Errorf("a wider file gives %v", got)
	}
	wantNote(t, wide.Notes, "1 to 4")
}

func TestSparseTestFileOfAnotherWidth(t *testing.T) {
	for _, c := range []struct {
		train, test         string
		wantTrain, wantTest []float32
	}{
		{"a 2:5\nb 1:1\n", "a 3:7\n", []float32{0, 5, 0}, []float32{0, 0, 7}},
		{"a 3:5\nb 1:1\n", "a 1:7\n", []float32{0, 0, 5}, []float32{7, 0, 0}},
		{"a 0:5\nb 1:1\n", "a 1:7\n", []float32{5, 0}, []float32{0, 7}},
		{"a 1:5\nb 1:1\n", "a 0:2 1:7\n", []float32{0, 5}, []float32{2, 7}},
		{"a 1:5\nb 1:1\n", "a\n", []float32{5}, []float32{0}},
	} {
		set := mustOpen(t, saved(t, c.train), Options{Test: saved(t, c.test)})
		if train, test := seen(set.Train)[0], seen(set.Test)[0]; !slices.Equal(train, c.wantTrain) || !slices.Equal(test, c.wantTest) {
			t.Errorf("%q and %q give %v and %v", c.train, c.test, train, test)
		}
	}
}

// Go has no bzip2 writer. This is "1 1:1\n2 2:1\n".
const tinyBzip2 = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x6e\xf6\x3f\x24\x00\x00\x03\x58\x00\x00\x10\x40\x00\x30" +
	"\x10\x20\x00\x30\xcd\x00\xc4\xf2\x9d\x46\x0e\xc3\xe2\xee\x48\xa7\x0a\x12\x0d\xde\xc7\xe4\x80"

func TestBzip2(t *testing.T) {
	set := openWhole(t, tinyBzip2, Options{})
	if got := seen(set.Train); !reflect.DeepEqual(got, [][]float32{{1, 0}, {0, 1}}) || set.Format != "LIBSVM, bzip2" {
		t.Errorf("%s: %v", set.Format, got)
	}
}

func TestEveryCutOfACompressedFileIsRefused(t *testing.T) {
	sparse, dir := strings.Repeat("1 1:1\n2 2:1\n", 5), t.TempDir()
	for _, whole := range []string{
		tinyBzip2, compressed(t, "gzip", sparse), compressed(t, "xz", sparse), compressed(t, "zstd", sparse),
		compressed(t, "gzip", pets), compressed(t, "xz", pets),
	} {
		mustOpen(t, saveAs(t, dir, "cut", whole), Options{})
		for length := 6; length < len(whole); length++ {
			_, err := Open(saveAs(t, dir, "cut", whole[:length]), Options{})
			wantMessage(t, err, "cut: ", " data is ")
		}
	}
}

func TestBadInputNamesFileLineAndCause(t *testing.T) {
	rows := strings.Repeat("1.5,2,a\n2.5,3,b\n", 3)
	for content, parts := range map[string][]string{
		"":                                     {"empty"},
		"\n \n":                                {"empty"},
		"# nothing\n":                          {"line 1"},
		"x,y,label\n":                          {"line 1", "no rows"},
		"x,z,label\n1,2,a\n3,4,a\n":            {"line 2", `"a"`, "two classes"},
		"1.5,2.5,a\n3.5,4.5,a\n":               {"line 1", `"a"`, "two classes"},
		"1.5,2.5,1\n3.5,4.5,1\n":               {"line 1", `"1"`, "two classes"},
		"x,z,label\n" + rows + "1,b\n" + rows:  {"line 8", "2 cells", "have 3"},
		"x,z,label\n" + rows + "1,2,3,b\n":     {"line 8", "4 cells"},
		"x,z,label\n" + rows + "1.":            {"line 8", "1 cell"},
		"x,z,label\n1,a\n" + rows:              {"line 2", "2 cells"},
		"x,z,label\nlow,a\n" + rows:            {"line 2", "2 cells"},
		"x,z,label\n" + rows + "A B\n" + rows:  {"line 8", "1 cell"},
		"1.5,a\n" + rows:                       {"line 1", "2 cells"},
		"x,label\n" + rows:                     {"line 1", "2 cells"},
		"x,z,w,label\n" + rows:                 {"line 1", "4 cells"},
		"x,z,label\n" + rows + "tall,2,a\n":    {"line 8", `column "x"`, `"tall" is not a number`},
		"x,z,label\ntall,2,a\n" + rows:         {"line 2", `"tall" is not a number`},
		"tall,2,a\n" + rows:                    {"line 1", `"tall" is not a number`},
		"x,z,label\n" + rows + "1e39,2,a\n":    {"line 8", "too large"},
		"x,z,label\n" + rows + "\"1,5\",2,a\n": {"line 8", "decimal mark"},
		"x,z,label\n" + rows + "1,2,\"a\n":     {"line 8", "never closed"},
		"x,z,label\n1,1,a\n1,1,b\n1,1,b\n":     {"no column is left"},
		"1 1:1\n1 2:1\n":                       {"line 1", "two classes"},
		"1 1:1\n2 2:x\n":                       {"line 2", `"x", which is not a number`},
		"1 1:0,5\n2 2:1,5\n":                   {"line 1", `"0,5"`},
		"1 1:1\n2 2:1e39\n":                    {"line 2", "too large"},
		"1 1:1\n2 2:\n":                        {"line 2", "not a number"},
		"1 1:1\n2 2:1 3\n":                     {"line 2", "index:value"},
		"1 1:1\n2 -2:1\n":                      {"line 2", "index:value"},
		"1 1:1\n2 99999999999999999999:1\n":    {"line 2", "limit"},
		"1 1:1\n2:1\n2 1:1\n":                  {"line 2", "no label"},
		"1,2 1:1\n2 1:1\n":                     {"line 1", "multi-label"},
		"<!DOCTYPE html><p>Not found":          {"HTML"},
		"\x10\x00\x00\x00\x00\x00\x00\x00{\"a": {"model file"},
		"\x7fELF\x02\x01\x01\x00\x00\x00\x00":  {"binary"},
		"PK\x03\x04cut":                        {"cut short"},
		zipped(t, "xl/workbook.xml", "<a/>"):   {"workbook", "damaged"},
		generated("x,target", 50, func(i int) string { return fmt.Sprintf("%d,n%d", i%5, i) }): {"50 different labels", "line 2"},
	} {
		t.Run("", func(t *testing.T) {
			path := saved(t, content)
			_, err := Open(path, Options{})
			if wantMessage(t, err, append(parts, path+": ")...); t.Failed() {
				t.Logf("the file: %q", content)
			}
		})
	}
}

func TestWildFiles(t *testing.T) {
	dir := filepath.Join(os.Getenv("TRISH_DATA_DIR"), "wild")
	if _, err := os.Stat(dir); err != nil {
		t.Skip("TRISH_DATA_DIR is unset or has no folder wild")
	}
	for _, c := range []struct {
		name                    string
		rows, classes, features int
		note                    string
	}{
		{"sklearn_classification.svm", 4, 4, 21, "those of the training rows"},
		{"tfranking_train.txt", 119, 3, 136, "repeated in 82 rows"},
		{"agaricus.txt.test", 1611, 2, 126, "held out"},
		{"dermatology.train.libsvm", 256, 6, 33, "count from 0"},
		{"winequality-red.csv", 1599, 6, 11, `"quality"`},
		{"islr_Heart.csv", 303, 2, 18, `"AHD"`},
		{"iris.data", 150, 3, 4, "3 missing numbers"},
		{"penguins.csv", 344, 3, 9, `"species"`},
		{"lightgbm_binary.test", 500, 2, 28, "column 1;"},
	} {
		path := filepath.Join(dir, c.name)
		set := mustOpen(t, path, Options{})
		all, err := ReadLabelled(path, schemaOf(set), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if wantNote(t, set.Notes, c.note); all.Len() != c.rows || len(set.Classes) != c.classes || all.Shape.Size() != c.features {
			t.Errorf("%s: %d rows, %d classes, %d features", c.name, all.Len(), len(set.Classes), all.Shape.Size())
		}
	}
	_, err := Open(filepath.Join(dir, "sklearn_multilabel.svm"), Options{})
	wantMessage(t, err, "line 2", "multi-label")
}

func TestChecksumSaysWhatChanged(t *testing.T) {
	const original = "a 1:1\nb 2:1\nb 2:2\n"
	before := openWhole(t, original, Options{}).Checksum()
	for content, want := range map[string]string{
		"a 1:1\nb 2:1\nb 2:3\n": "the values of the training data changed",
		"a 1:1\na 2:1\nb 2:2\n": "the labels of the training data changed",
		"a 1:1\nc 2:1\nc 2:2\n": "the names of the classes changed",
		"a 1:1\nb 2:1\nc 2:2\n": "there were 2 classes and are now 3",
		"a 1:1\nb 2:1\nb 3:2\n": "was 2x1x1 and is now 3x1x1",
		original + "a 1:1\n":    "had 3 rows and now has 4",
	} {
		wantNote(t, openWhole(t, content, Options{}).Checksum().Changes(before), want)
	}
	// Run directories hold these sums, so they must never change.
	if want := (read.SplitChecksum{Rows: 3, Labels: "0fc3a194bf1962c2", Values: "3501b52f0a5e98d0"}); before.Train != want {
		t.Errorf("checksum %+v, want %+v", before.Train, want)
	}
}

func TestOptionsWithNoEffectAreRefused(t *testing.T) {
	photos := t.TempDir()
	for _, name := range []string{"train/a/1", "train/b/1", "test/a/1"} {
		saveAs(t, photos, name, greyFile(t, 2, 2, 99))
	}
	sparse, array := saved(t, "1 1:1\n2 2:1\n"), saved(t, archiveOf(t, "x", twoLabels, "y", twoLabels))
	for _, c := range []struct {
		path, flag string
		options    Options
	}{
		{sparse, "--missing", Options{Missing: []string{"-999"}}},
		{sparse, "--label", Options{Label: "1"}},
		{array, "--ignore", Options{Ignore: []string{"1"}}},
		{array, "--decimal", Options{Decimal: ","}},
		{photos, "--label", Options{Label: "a"}},
		{photos, "--holdout", Options{HoldOut: 0.5}},
		{photos, "--holdout 0", Options{NoHoldOut: true}},
		{sparse, "--holdout 0", Options{NoHoldOut: true, Test: sparse}},
		{saved(t, pets), "--sheet", Options{Sheet: "1"}},
	} {
		_, err := Open(c.path, c.options)
		wantMessage(t, err, c.flag, "doesn't apply")
	}
}

func TestRowsInMemoryAreToldOfNoFlag(t *testing.T) {
	_, err := schemaOf(openWhole(t, "x,label\n1,a\n2,b\n", Options{})).EncodeRows([]string{"x"}, []string{"oops"})
	if wantMessage(t, err, "a missing value is an empty cell"); strings.Contains(err.Error(), "--") {
		t.Error(err)
	}
}
