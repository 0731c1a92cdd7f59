package dataset

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// scripts/format_fixtures.py writes these files.
const formatsDir = "testdata/formats"

func fixture(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(formatsDir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func wantSameSet(t *testing.T, got, want *Set) {
	t.Helper()
	if changes := got.Checksum().Changes(want.Checksum()); changes != nil || !reflect.DeepEqual(got.Encoding, want.Encoding) {
		t.Errorf("%q; notes %q\ngot  %+v\nwant %+v", changes, got.Notes, got.Encoding, want.Encoding)
	}
}

func TestEveryFormatGivesTheDataOfItsCSV(t *testing.T) {
	entries, err := os.ReadDir(formatsDir)
	if err != nil || len(entries) < 15 {
		t.Fatal(entries, err)
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) {
			table, _, _ := strings.Cut(entry.Name(), ".")
			csv, path := filepath.Join(formatsDir, table+".csv"), filepath.Join(formatsDir, entry.Name())
			options := Options{Seed: 3, Scaling: "standard"}
			want := mustOpen(t, csv, options)
			wantSameSet(t, mustOpen(t, path, options), want)
			wantSameSet(t, mustOpen(t, saved(t, compressed(t, "gzip", fixture(t, entry.Name()))), options), want)
			if got, want := mustReadInputs(t, path, want), mustReadInputs(t, csv, want); !reflect.DeepEqual(seen(got.Split), seen(want.Split)) || !slices.Equal(got.Names, want.Names) {
				t.Errorf("to predict: %q, %v", got.Names, seen(got.Split))
			}
			options.Test = csv
			want = mustOpen(t, csv, options)
			options.Test = path
			wantSameSet(t, mustOpen(t, csv, options), want)
		})
	}
}

func TestDecimalCommaOfACSVLeavesTypedNumbersAlone(t *testing.T) {
	train := saved(t, "x;label\n1,5;a\n2,5;b\n")
	want := mustOpen(t, train, Options{Decimal: ",", Test: saved(t, "x;label\n1,234;a\n")})
	wantSameSet(t, mustOpen(t, train, Options{Decimal: ",", Test: saved(t, `{"x": 1.234, "label": "a"}`)}), want)
}

func TestSheets(t *testing.T) {
	titled, plain := filepath.Join(formatsDir, "wines.titled.xlsx"), filepath.Join(formatsDir, "wines.pandas.xlsx")
	wantNote(t, mustOpen(t, titled, Options{}).Notes, `the sheet "Récolte"`)
	for _, sheet := range []string{"lookup", "2"} {
		if set := mustOpen(t, titled, Options{Sheet: sheet, Label: "2"}); set.Train.Len()+set.Test.Len() != 300 {
			t.Errorf("sheet %s has %d + %d rows", sheet, set.Train.Len(), set.Test.Len())
		}
	}
	_, err := Open(titled, Options{Sheet: "Récolte", Test: plain})
	wantMessage(t, err, plain, `no sheet "Récolte"; it has "Sheet1"`)
	_, err = Open(filepath.Join(formatsDir, "wines.arff"), Options{Sheet: "1"})
	wantMessage(t, err, "--sheet doesn't apply")
}

func TestARFFClassBeforeCounts(t *testing.T) {
	const content = "@relation r\n@attribute class {no,yes}\n@attribute cash numeric\n@data\n{1 1}\n{0 yes}\n{0 yes,1 1}\n{1 1}\n"
	if got := openWhole(t, content, Options{}).Classes; !slices.Equal(got, []string{"no", "yes"}) {
		t.Errorf("classes %q", got)
	}
}

func TestARFFLabelIsTheLastAttribute(t *testing.T) {
	content := "@relation r\n@attribute class {1,2,3}\n@attribute age real\n@attribute lived {0,1}\n@data\n1,20,0\n2,31.5,1\n3,40,0\n{1 9,2 1}\n"
	set := openWhole(t, content, Options{})
	if columns := set.Encoding.Columns; columns[0].Role != "category" || columns[2].Role != "label" || !slices.Equal(set.Test.Labels, []int32{0, 1, 0, 1}) {
		t.Errorf("columns %+v, labels %v", columns, set.Test.Labels)
	}
	wantNote(t, set.Notes, `such as "class"`)
	if set := openWhole(t, content, Options{Label: "class"}); len(set.Classes) != 3 {
		t.Errorf("with --label: classes %q", set.Classes)
	}
}

func TestKeyThatNoNewRecordHasIsMissing(t *testing.T) {
	set := openWhole(t, "a,b.c,d,label\n1,2,3,x\n4,7,5,y\n", Options{})
	got := mustReadInputs(t, saved(t, `{"d": 5, "a": 4}`), set)
	if want := mustReadInputs(t, saved(t, "a,b.c,d\n4,,5\n"), set); !reflect.DeepEqual(seen(got.Split), seen(want.Split)) {
		t.Errorf("got %v, want %v", seen(got.Split), seen(want.Split))
	}
	wantNote(t, got.Notes, `"b.c"`)
	_, err := ReadInputs(saved(t, `{"d": 5, "e": 4}`), schemaOf(set), Options{})
	wantMessage(t, err, `"a", "b.c"`)
}

func TestBadRecordsAreNamedOrSkipped(t *testing.T) {
	for place, content := range map[string]string{
		"line 2":   "{\"x\":1,\"label\":0}\n{\"x\":2,\"lab\n{\"x\":3,\"label\":1}\n",
		"record 2": `[{"x":1,"label":0}, 7, {"x":3,"label":1}]`,
		"line 6":   "@relation r\n@attribute x real\n@attribute y {a,b}\n@data\n1,a\n2,c\n3,b\n",
	} {
		_, err := Open(saved(t, content), Options{})
		wantMessage(t, err, place, "--skip-bad")
		if set := openWhole(t, content, Options{SkipBad: true}); set.Train.Len() != 2 {
			t.Errorf("%q has %d rows", content, set.Train.Len())
		}
	}
}

func TestOtherFormatsAreRefusedByName(t *testing.T) {
	for content, name := range map[string]string{
		"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1":                  ".xls",
		zipped(t, "mimetype", "", "content.xml", ""):        ".ods",
		zipped(t, "xl/workbook.bin", ""):                    ".xlsb",
		fixture(t, "wines.none.parquet")[:900]:              "cut short",
		fixture(t, "wines.pandas.xlsx")[:900]:               "cut short",
		`{"x":{"0":1,"1":2},"label":{"0":"a","1":"b"}}`:     `orient="records"`,
		`[[1, 2, "a"], [3, 4, "b"]]`:                        `orient="records"`,
		"1 |f width:6.9 oak\n-1 |f width:3.4 elm\n":         "Vowpal Wabbit",
		"0 | price:.23 sqft:.25\n1 2 'house | price:.18\n":  "Vowpal Wabbit",
		"1 'a|words red wine\n0 'b|words tea |size large\n": "Vowpal Wabbit",
		"1 | 1:0.5 2:0.25 7:1\n-1 | 1:0.1 3:0.25 9:0.5\n":   "Vowpal Wabbit",
	} {
		_, err := Open(saved(t, content), Options{})
		wantMessage(t, err, name)
	}
	for _, bars := range []string{"1 | 2.5 | 12:30\n0 | 3.5 | 13:30\n", "1|red wine|2\n0|green tea|3\n"} {
		if _, err := Open(saved(t, bars), Options{Label: "1", Header: "no", NoHoldOut: true}); err != nil {
			t.Errorf("a table with bars: %v", err)
		}
	}
}

func TestArraysInSeparateFiles(t *testing.T) {
	train, test := arrayOf("<f4", "2, 2", []float32{1, 2, 3, 5}), arrayOf("<f4", "2, 2", []float32{4, 4, 0, 1})
	testLabels := arrayOf("<i8", "2,", []int64{1, 0})
	want := mustOpen(t, saved(t, archiveOf(t, "x_train", train, "y_train", twoLabels, "x_test", test, "y_test", testLabels)), Options{})
	for _, names := range [][4]string{
		{"X_train.npy", "y_train.npy", "X_test.npy", "y_test.npy"},
		{"trainX.npy", "trainY.npy", "testX.npy", "testY.npy"},
		{"train_images.npy", "train_labels.npy", "val_images.npy", "val_labels.npy"},
		{"train.npy", "train_labels.npy", "test.npy", "test_labels.npy"},
	} {
		dir := t.TempDir()
		for i, content := range []string{train, twoLabels, test, testLabels} {
			names[i] = saveAs(t, dir, names[i], content)
		}
		wantSameSet(t, mustOpen(t, dir, Options{}), want)
		for _, options := range []Options{{}, {Label: names[1]}, {Test: names[2]}, {Test: names[2], Label: names[1]}, {Label: filepath.Base(names[1])}} {
			wantSameSet(t, mustOpen(t, names[0], options), want)
			// The training labels are as many as the test's, and must not be taken for them.
			for _, path := range []string{names[2], dir} {
				if got, err := ReadLabelled(path, schemaOf(want), options); err != nil || !slices.Equal(got.Labels, want.Test.Labels) {
					t.Errorf("%s with %+v: %+v, %v", path, options, got, err)
				}
			}
		}
	}
	dir := t.TempDir()
	samples, labels := saveAs(t, dir, "spectra.npy", train), saveAs(t, dir, "kinds.npy", twoLabels)
	_, err := Open(samples, Options{})
	wantMessage(t, err, "no labels beside it", "--label")
	_, err = Open(samples, Options{Label: labels, Test: saveAs(t, dir, "more.npy", test)})
	wantMessage(t, err, "more.npy", "no labels beside it")
	if got, err := ReadLabelled(filepath.Join(dir, "more.npy"), schemaOf(want), Options{Label: saved(t, testLabels)}); err != nil || !slices.Equal(got.Labels, want.Test.Labels) {
		t.Errorf("with the labels' path: %+v, %v", got, err)
	}
}
