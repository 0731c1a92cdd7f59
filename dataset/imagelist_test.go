package dataset

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// savePictures writes six grey images, each ten levels brighter than the last. The pattern takes their number.
func savePictures(t *testing.T, dir, pattern string, first uint8) {
	for i := range uint8(6) {
		saveAs(t, dir, fmt.Sprintf(pattern, i), greyFile(t, 1, 1, first+10*i))
	}
}

// listing returns a table of those images, whose rows take a number and a label.
func listing(header, row string) string {
	for i := range 6 {
		header += fmt.Sprintf(row, i, []string{"bolt", "nut"}[i%2]) + "\n"
	}
	return header
}

func wantPictures(t *testing.T, split *Split, first byte) {
	t.Helper()
	if want := []byte{first, first + 10, first + 20, first + 30, first + 40, first + 50}; !slices.Equal(split.Pixels, want) || !slices.Equal(split.Labels, []int32{0, 1, 0, 1, 0, 1}) {
		t.Errorf("pixels %v, labels %v", split.Pixels, split.Labels)
	}
}

func TestImagesListedInATable(t *testing.T) {
	for name, c := range map[string]struct{ images, table, content string }{
		"beside":          {"p%d.png", "labels.csv", listing("filename,label\n", "p%d.png,%s")},
		"no extension":    {"train/%d.png", "trainLabels.csv", listing("id,kind\n", "%d,%s")},
		"no subfolder":    {"data/images/p%d.PNG", "index.tsv", listing("", "p%d.png\t%s")},
		"with subfolder":  {"images/é %d.png", "list.csv", listing("who;path;kind;split\n", `Ann;.\images\é %d.png;%s;train`)},
		"another machine": {"images/p%d.png", "list.csv", listing("file,kind\n", "/home/ann/images/p%d.png,%s")},
		"folder of lists": {"images/p%d.png", "annotations/all.txt", listing("", "images/p%d.png %s")},
		"in batches":      {"batch%[1]d/p%[1]d.png", "labels.jsonl", listing("", `{"image": {"file": "p%d"}, "label": "%s"}`)},
		"lost zeros":      {"images/00%d.png", "labels.csv", listing("image,kind\n", "%d.0,%s")},
		"in parts":        {"part_%[1]d/p%[1]d.png", "metadata.csv", listing("image,kind\n", "p%d,%s")},
		"one-hot":         {"p%d.png", "truth.csv", strings.NewReplacer(",bolt;", ",1,0", ",nut;", ",0,1").Replace(listing("name,bolt,nut\n", "p%d,%s;"))},
		"repeated rows":   {"p%d.png", "boxes.csv", listing("file,class\n", "p%d.png,%s") + "p0.png,bolt\n"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			savePictures(t, dir, c.images, 100)
			table := saveAs(t, dir, c.table, c.content)
			for _, path := range []string{dir, table} {
				set := mustOpen(t, path, Options{NoHoldOut: true})
				if wantPictures(t, set.Train, 100); !strings.HasPrefix(set.Format, "image folder") || !slices.Equal(set.Classes, []string{"bolt", "nut"}) {
					t.Errorf("format %q, classes %q", set.Format, set.Classes)
				}
				scored, err := ReadLabelled(path, schemaOf(set), Options{})
				if err != nil {
					t.Fatal(err)
				}
				wantPictures(t, scored.Split, 100)
				for _, name := range append(scored.Names, mustReadInputs(t, path, set).Names...) {
					if _, err := os.Stat(name); err != nil {
						t.Error(err)
					}
				}
			}
		})
	}
}

func TestPixelsAreNoFileNames(t *testing.T) {
	dir := t.TempDir()
	savePictures(t, dir, "%d.png", 100)
	table := saveAs(t, dir, "pixels.csv", listing("image.0,image.1,label\n", "7,%d,%s"))
	if set := mustOpen(t, table, Options{}); set.Format != "table with commas" {
		t.Errorf("format %q", set.Format)
	}
}

func TestHeaderAboveManyClasses(t *testing.T) {
	dir := t.TempDir()
	savePictures(t, dir, "p%d.png", 100)
	for _, content := range []string{listing("pic,breed\n", "p%[1]d.png,%[2]s%[1]d"), listing("id,breed\n", "p%[1]d,%[2]s%[1]d"), listing("", "p%[1]d.png,%[2]s%[1]d")} {
		if set := mustOpen(t, saveAs(t, dir, "labels.csv", content), Options{NoHoldOut: true}); set.Train.Len() != 6 {
			t.Errorf("%q has %d images", content, set.Train.Len())
		}
	}
}

func TestListedPartsKeepToTheirFolders(t *testing.T) {
	dir := t.TempDir()
	savePictures(t, dir, "train/%d.png", 100)
	savePictures(t, dir, "test/%d.png", 20)
	train := saveAs(t, dir, "train.csv", listing("id,label\n", "%d.png,%s"))
	test := saveAs(t, dir, "test.csv", listing("id\n", "%d.png%.0s"))
	saveAs(t, dir, "sample_submission.csv", listing("id,label\n", "%d.png,bolt%.0s"))
	set := mustOpen(t, dir, Options{})
	if got := mustReadInputs(t, test, set); !set.HeldOut || got.Len() != 6 || got.Pixels[0] != 20 {
		t.Errorf("with no test labels: held out %v, pixels %v", set.HeldOut, got.Pixels)
	}
	saveAs(t, dir, "test.csv", listing("id,label\n", "%d.png,%s"))
	for _, set := range []*Set{mustOpen(t, dir, Options{}), mustOpen(t, train, Options{Test: test})} {
		wantPictures(t, set.Train, 100)
		wantPictures(t, set.Test, 20)
	}
	if got, err := ReadLabelled(dir, schemaOf(set), Options{}); err != nil || !got.TestPart || got.Pixels[0] != 20 {
		t.Errorf("to evaluate: %+v, %v", got, err)
	}
	if err := os.Remove(filepath.Join(dir, "train", "3.png")); err != nil {
		t.Fatal(err)
	}
	_, err := Open(dir, Options{})
	wantMessage(t, err, `train.csv, line 5, "3.png": there is no such image file`, "--skip-bad")
	if set := mustOpen(t, dir, Options{SkipBad: true}); !slices.Equal(set.Train.Pixels, []byte{100, 110, 120, 140, 150}) {
		t.Errorf("with a file missing: %v", set.Train.Pixels)
	}
}

func TestListedPathThatLeavesTheFolder(t *testing.T) {
	dir := t.TempDir()
	savePictures(t, dir, "set/p%d.png", 100)
	saveAs(t, dir, "other.png", greyFile(t, 1, 1, 7))
	table := saveAs(t, dir, "set/labels.csv", listing("file,label\n", "p%d.png,%s")+"../other.png,nut\n")
	_, err := Open(filepath.Dir(table), Options{})
	wantMessage(t, err, "line 8", "leaves the folder")
	set := mustOpen(t, table, Options{NoHoldOut: true})
	if wantNote(t, set.Notes, "1 image outside its folder"); set.Train.Len() != 7 {
		t.Errorf("%d images", set.Train.Len())
	}
}

func TestBadImageLists(t *testing.T) {
	for cause, content := range map[string]string{
		"no column of labels.csv has their names": listing("file,label\n", "q%d.png,%s"),
		"line 2 gives it another label":           listing("file,label\n", "p%d.png,%s") + "p0.png,nut\n",
		"no column of labels beside":              listing("file\n", "p%d.png%.0s"),
	} {
		dir := t.TempDir()
		savePictures(t, dir, "p%d.png", 100)
		saveAs(t, dir, "labels.csv", content)
		_, err := Open(dir, Options{})
		wantMessage(t, err, cause)
	}
	_, err := Open(saved(t, listing("file,label\n", "q%d.png,%s")), Options{})
	wantMessage(t, err, "none of them is in the table's folder")
}

func TestTablesAndClassFoldersBesideImagesStayWhatTheyWere(t *testing.T) {
	dir := t.TempDir()
	for i := range 6 {
		saveAs(t, dir, fmt.Sprintf("%s/%d.png", []string{"cat", "dog"}[i/3], i), greyFile(t, 1, 1, 100))
	}
	saveAs(t, dir, "credits.csv", listing("file,photographer\n", "%d.png,%s"))
	for _, content := range []string{listing("file,a,b,label\n", "%[1]d.png,%[1]d.5,0.%[1]d,%s"), listing("id,a,label\n", "%[1]d,1%[1]d7,%s")} {
		if set := mustOpen(t, saveAs(t, dir, "features.data", content), Options{}); set.Encoding.Kind != "table" {
			t.Errorf("%q is read as %s", content, set.Format)
		}
	}
	if set := mustOpen(t, dir, Options{}); !slices.Equal(set.Classes, []string{"cat", "dog"}) {
		t.Errorf("classes %q", set.Classes)
	}
	saveAs(t, dir, "labels.csv", listing("file,label\n", "%d.png,%s"))
	if now := mustOpen(t, dir, Options{}); now.Classes[0] != "bolt" {
		t.Errorf("with a table of labels: %q", now.Classes)
	}
}
