package dataset

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func exported(t *testing.T, name string) string { return fixture(t, "../exports/"+name) }

// laidOut returns the same files as a folder and as a zip archive of one.
func laidOut(t *testing.T, files map[string]string) []string {
	dir, members := t.TempDir(), []string{"__MACOSX/._x", ""}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		saveAs(t, dir, name, files[name])
		members = append(members, name, files[name])
	}
	return []string{dir, saved(t, zipped(t, members...))}
}

// copies gives each of the names, which are parted by spaces, the same content.
func copies(content, names string) map[string]string {
	files := make(map[string]string)
	for name := range strings.FieldsSeq(names) {
		files[name] = content
	}
	return files
}

func with(files map[string]string, name, content string) map[string]string {
	files[name] = content
	return files
}

func TestLayouts(t *testing.T) {
	dot, rows := greyFile(t, 2, 2, 99), "x,label\n1.5,a\n2.5,b\n"
	for name, c := range map[string]struct {
		files   map[string]string
		options Options
		// want has the classes and the number of training rows, and then a part of a note. Or it is a part of the error.
		want string
	}{
		"a run among the classes": {files: copies(dot, "a/1.png b/1.png runs/1/run.json runs/1/loss.png"), want: "[a b] 2"},
		"a class called train":    {files: copies(dot, "car/1.png train/1.png"), want: "[car train] 2"},
		"val beside test":         {files: copies(dot, "train/a/1.png train/b/1.png val/a/1.png test/a/1.png"), want: `[a b] 2|"val" are not used`},
		"splits in Spanish":       {files: copies(dot, "entrenamiento/a/1.png entrenamiento/b/1.png prueba/a/1.png"), want: `[a b] 2|"prueba"`},
		"splits in Finnish":       {files: copies(dot, "opetus/a/1.png opetus/b/1.png koe/a/1.png koe/b/1.png"), want: `each hold the folders "a", "b"`},
		"deeper folders":          {files: copies(dot, "x/a/1.png x/b/1.png y/c/1.png"), want: "[x y] 3|deeper folders are merged"},
		"the deeper level":        {copies(dot, "x/a/1.png x/b/1.png y/c/1.png"), Options{Label: "2"}, "[a b c] 3"},
		"splits with no classes":  {files: copies(dot, "train/cat.1.png test1/1.png"), want: "a folder for each class"},
		"YOLO":                    {files: with(copies(dot, "images/train/1.png images/val/2.png"), "data.yaml", "nc: 2"), want: "detection"},
		"Roboflow":                {files: with(copies(dot, "train/images/1.png valid/images/2.png"), "train/labels/1.txt", "0 .5 .5 1 1"), want: "detection"},
		"a folder of masks":       {files: copies(dot, "images/1.png masks/1.png"), want: "segmentation"},
		"masks by name":           {files: copies(dot, "a/1.png a/1_mask.png b/2.png"), want: `1_mask.png: it looks like a mask or a copy of "1.png"`},
		"masks by format":         {copies(dot, "a/1.bmp a/1.jpg b/2.jpg b/2.png"), Options{SkipBad: true}, "[a b] 2|1.bmp: it looks like a mask"},
		"masks in each class":     {copies(dot, "a/images/1.png a/masks/1.png b/images/1.png b/masks/1.png"), Options{SkipBad: true}, "[a b] 2"},
		"a class called mask":     {files: copies(dot, "mask/1_mask.png mask/2.png bare/1.png bare/2.png"), want: "[bare mask] 4"},
		"a class in HEIC":         {files: with(copies(dot, "a/1.png b/1.png"), "c/1", "\x00\x00\x00\x18ftypheic"), want: "HEIC"},
		"an empty picture":        {files: with(copies(dot, "a/1.png b/1.png"), "b/2.jpg", ""), want: "2.jpg: the file is empty"},
		"several ones":            {files: with(copies(dot, "1.png 2.png"), "_classes.csv", "filename,a,b\n1.png,1,1\n2.png,0,1\n"), want: "several labels"},
		"Label Studio": {files: with(copies(dot, "images/é.png images/0123abcd-2.png images/3.png"), "export.csv",
			"annotation_id,annotator,choice,id,image,lead_time\n1,1,x,7,/data/upload/3/89abcdef-%C3%A9.png,1.5\n"+
				"2,2,y,8,/data/upload/3/0123abcd-2.png,2.5\n3,1,x,9,/data/local-files/?d=images/3.png,3.5\n"), want: "[x y] 3"},

		"one table":         {files: copies(rows, "data/table.csv README.md"), want: "[a b] 2"},
		"Spark's parts":     {files: with(copies(rows, "part-00000-9f3e.csv part-00001-9f3e.csv _SUCCESS"), "part-00002-9f3e.csv", "x,label\n"), want: "[a b] 4"},
		"Hive's partitions": {files: copies("x,z\n1.5,2.5\n3.5,0.5\n", "label=test%2Fa/000000_0 label=train/000000_0 label=__HIVE_DEFAULT_PARTITION__/000000_0"), want: "[test/a train] 4"},
		"splits of tables":  {files: with(copies(rows, "train.csv val.csv"), "test.csv", "x\n1.5\n2.5\n"), want: `[a b] 2|test data is "val.csv"`},
		"Hugging Face": {files: with(copies(exported(t, "classes.parquet"), "data/train-0-of-2.parquet data/train-1-of-2.parquet data/validation-0.parquet"),
			"data/test-0.parquet", exported(t, "unlabelled.parquet")), want: `[bolt nut] 12|test data is "data/validation-0.parquet"`},
		"parts with pictures": {files: copies(exported(t, "pictures.parquet"), "0.parquet 1.parquet"), want: "[bolt nut] 12"},
		"unrelated tables":    {files: copies(rows, "orders.csv users.csv"), want: "not named as parts of one table"},
		"parts that differ":   {files: with(copies(rows, "1.csv"), "2.csv", "y,label\n1.5,a\n"), want: "different columns"},
		"a bad row in a part": {files: with(copies(rows, "1.csv"), "2.csv", rows+"1.5,a,7\n"), want: "2.csv: line 4"},
		"Delta Lake":          {files: copies(rows, "part-0.csv _delta_log/0.json"), want: "Delta Lake"},

		"texts":            {files: with(copies("fine wine", "good/1.txt good/2 unsup/1.txt"), "bad/1.txt", "sour, flat\nwine"), want: "[bad good] 3"},
		"texts in splits":  {files: with(copies("fine wine", "train/a/1.txt train/a/2.txt test/a/1.txt"), "train/b/1.txt", "sour"), want: `[a b] 3|the folder "test"`},
		"a text in Latin1": {files: with(copies("fine wine", "a/1.txt a/2.txt"), "b/1.txt", "ros\xe9 wine"), want: "1.txt: line 1: the text is not UTF-8"},
	} {
		for _, path := range laidOut(t, c.files) {
			options := c.options
			options.NoHoldOut = true
			set, err := Open(path, options)
			if err != nil && strings.Contains(err.Error(), "--holdout") {
				set, err = Open(path, c.options)
			}
			want, note, _ := strings.Cut(c.want, "|")
			if err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: %v", name, err)
			} else if err == nil && (fmt.Sprint(set.Classes, set.Train.Len()) != want || !strings.Contains(strings.Join(set.Notes, " "), note)) {
				t.Errorf("%s: %v and %d rows, with the notes %q", name, set.Classes, set.Train.Len(), set.Notes)
			}
		}
	}
}

func TestPartsGiveTheDataOfTheWholeTable(t *testing.T) {
	want := openWhole(t, "x;label;year\n1,5;a;2023\n2,5;b;2023\n4;a;2024\n8;b;2024\n", Options{})
	for _, path := range laidOut(t, map[string]string{"year=2023/0.csv": "x;label\n1,5;a\n2,5;b\n", "year=2024/0.csv": "label;x\na;4\nb;8\n"}) {
		if got := mustOpen(t, path, Options{NoHoldOut: true}); fmt.Sprint(seen(got.Train)) != fmt.Sprint(seen(want.Train)) {
			t.Errorf("got %v, want %v", seen(got.Train), seen(want.Train))
		}
	}
}

func TestEachFileOfTextsOrPicturesIsPredicted(t *testing.T) {
	for first, second := range map[string]string{"fine old wine": "sour new wine", greyFile(t, 1, 1, 9): greyFile(t, 1, 1, 99)} {
		for _, path := range laidOut(t, with(copies(first, "a/1 a/2"), "b/3", second)) {
			set := mustOpen(t, path, Options{NoHoldOut: true})
			if got := mustReadInputs(t, path, set); fmt.Sprint(seen(got.Split)) != fmt.Sprint(seen(set.Train)) || got.Names[2] != filepath.Join(path, "b", "3") {
				t.Errorf("%q give %v, want %v", got.Names, seen(got.Split), seen(set.Train))
			}
		}
	}
}

func TestZipsPastTheLimitsAreRefused(t *testing.T) {
	claiming := func(header zip.FileHeader) string {
		var content bytes.Buffer
		archive := zip.NewWriter(&content)
		if _, err := archive.CreateRaw(&header); err != nil || archive.Close() != nil {
			t.Fatal(err)
		}
		return content.String()
	}
	for want, content := range map[string]string{
		"limit of 1000 times":       claiming(zip.FileHeader{Name: "a.csv", Method: zip.Deflate, UncompressedSize64: 1 << 30}),
		"limit of 32 GiB":           claiming(zip.FileHeader{Name: "a.csv", Method: zip.Deflate, UncompressedSize64: 1 << 63}),
		"password":                  claiming(zip.FileHeader{Name: "a.csv", Flags: 1}),
		"archive within an archive": zipped(t, "inner.zip", zipped(t, "a.csv", pets)),
		"checksum":                  claiming(zip.FileHeader{Name: "a.csv", CRC32: 1}),
	} {
		_, err := Open(saved(t, content), Options{})
		wantMessage(t, err, want)
	}
}

func TestNamesInAZipFollowTheEncoding(t *testing.T) {
	path := saved(t, zipped(t, "\xba\xc3/1.png", greyFile(t, 1, 1, 9), "\xb2\xee/1.png", greyFile(t, 1, 1, 99)))
	for encoding, want := range map[string]string{"gbk": "[好 差]", "": "[%B2%EE %BA%C3]"} {
		if got := fmt.Sprint(mustOpen(t, path, Options{Encoding: encoding}).Classes); got != want {
			t.Errorf("as %q: %s", encoding, got)
		}
	}
}

func TestParquetOfOtherPrograms(t *testing.T) {
	wantSameSet(t, openWhole(t, exported(t, "classes.parquet"), Options{}),
		openWhole(t, generated("a,verdict,b", 9, func(i int) string { return fmt.Sprintf("%d,%s,%[1]d", i%2, []string{"", "nut", "bolt"}[i%3]) }), Options{Label: "verdict"}))
	wantSameSet(t, openWhole(t, exported(t, "vectors.parquet"), Options{}),
		openWhole(t, "label,features.values.0,features.values.1,features.values.2,features.values.3\n0,0,5,0,7\n1,1,2,3,4\n1,0,0,0,0\n", Options{}))
	set := openWhole(t, exported(t, "pictures.parquet"), Options{})
	wantPictures(t, set.Train, 10)
	if got := mustReadInputs(t, saved(t, exported(t, "pictures.parquet")), set); got.Names[5] != "5.pgm" {
		t.Errorf("names %q", got.Names)
	}
}

func TestALeadingDecimalCommaIsNoSeparator(t *testing.T) {
	table := generated("price;colour;label", 30, func(i int) string {
		return fmt.Sprintf("%d,%d5;%s;%s", i%7, i%10, []string{"red", "blue", "tan"}[i%3], []string{"a", "b"}[i%2])
	})
	want := openWhole(t, strings.ReplaceAll(table, ",", "."), Options{})
	for _, separator := range []string{";", "\t", "|", " "} {
		wantSameSet(t, openWhole(t, strings.ReplaceAll(table, ";", separator), Options{}), want)
	}
}

func TestAHeaderStandsOverTextsOfManyClasses(t *testing.T) {
	for _, header := range []string{"text,label", "query,intent", "Frage,Absicht"} {
		table := generated(header, 400, func(i int) string { return fmt.Sprintf("my card %d is lost again,kind_%d", i, i%100) })
		if set := openWhole(t, table, Options{Label: "2"}); len(set.Classes) != 100 {
			t.Errorf("%s: %d classes", header, len(set.Classes))
		}
	}
}

func TestCellsWithSeveralLabelsArePointedOut(t *testing.T) {
	for labels, want := range map[string]bool{
		"a/b/a,b": true, "a b/a/b": true, "['a', 'b']/['a']/['b']": true, "a|b/b|c/a|c": true, `a/b/{"choices":["a","b"]}`: true,
		"York/New York": false, "Smith, J/Smith, K": false, "good/very good/very bad": false,
	} {
		names := strings.Split(labels, "/")
		set := openWhole(t, generated("x\tlabel", 12, func(i int) string { return fmt.Sprintf("%d.5\t%s", i, names[i%len(names)]) }), Options{})
		if strings.Contains(fmt.Sprint(set.Notes), "several labels") != want {
			t.Errorf("%s: notes %q", labels, set.Notes)
		}
	}
}

func TestARenamedKeyIsRefused(t *testing.T) {
	set := openWhole(t, "income,b,c,label\n1,2,3,x\n4,7,5,y\n", Options{})
	_, err := ReadInputs(saved(t, `{"incomes": 5, "b": 4, "c": 1}`), schemaOf(set), Options{})
	wantMessage(t, err, `"income"`, `"incomes"`)
	_, err = Open(saved(t, `{"train": [["x", "a"]], "test": [["y", "b"]]}`), Options{})
	wantMessage(t, err, `"train", "test"`, "a file for each split")
}
