package npz

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"
)

func TestPairs(t *testing.T) {
	for names, want := range map[string][2]Pair{
		"X y feature_names": {{"X", "y"}},
		"train_images val_images test_images train_labels val_labels test_labels": {{"train_images", "train_labels"}, {"test_images", "test_labels"}},
		"trainX trainY valX valY":     {{"trainX", "trainY"}, {"valX", "valY"}},
		"x_train y_train x_test":      {{"x_train", "y_train"}, {"x_test", ""}},
		"images digits":               {{"images", "digits"}},
		"data target target_names id": {{"data", "target"}},
	} {
		train, test, err := (&Archive{Names: strings.Fields(names)}).Pairs("")
		if err != nil || [2]Pair{train, test} != want {
			t.Errorf("%s: %v, %v, %v", names, train, test, err)
		}
	}
}

func FuzzReadArray(f *testing.F) {
	f.Add("{'descr': '<f2', 'fortran_order': True, 'shape': (2, 2), }\n", "12345678")
	f.Add("{'descr': '>U1', 'fortran_order': False, 'shape': (2L,), }\n", "\x00\x00\x00a\x00\x00\x00b")
	f.Add("{'descr': [('a', '<i4')], 'fortran_order': False, 'shape': (), }\n", "1234")
	f.Fuzz(func(t *testing.T, header, values string) {
		content := Magic + "\x01\x00" + string([]byte{byte(len(header)), byte(len(header) >> 8)}) + header + values
		a, err := ReadArray(strings.NewReader(content), int64(len(content)))
		if err != nil {
			return
		}
		items := a.Dims[0] * a.RowSize()
		if items*a.size != len(values) {
			t.Fatalf("%d items of %d bytes came from %d bytes", items, a.size, len(values))
		}
		for i := range items {
			a.Text(i)
		}
	})
}

func FuzzArchive(f *testing.F) {
	const header = "{'descr': '|u1', 'fortran_order': False, 'shape': (2,), }\n"
	var seed bytes.Buffer
	archive := zip.NewWriter(&seed)
	for _, name := range []string{"x_train.npy", "y_train.npy", "x_test.npy"} {
		member, err := archive.Create(name)
		if err == nil {
			_, err = fmt.Fprintf(member, "%s\x01\x00%c\x00%s\x00\x01", Magic, len(header), header)
		}
		if err != nil {
			f.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		f.Fatal(err)
	}
	f.Add(seed.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		reader, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
		if err != nil {
			return
		}
		a, err := Open(reader, int64(len(content)))
		if err != nil {
			return
		}
		train, test, _ := a.Pairs("") // a failure names no array
		for _, name := range []string{train.Samples, train.Labels, test.Samples, test.Labels} {
			if name == "" {
				continue
			}
			if array, err := a.Read(name); err == nil && array.Dims[0]*array.RowSize()*array.size != len(array.data) {
				t.Fatalf("%s has shape %v and %d bytes", name, array.Dims, len(array.data))
			}
		}
	})
}
