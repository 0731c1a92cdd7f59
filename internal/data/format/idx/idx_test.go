package idx

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
)

func encodeIDX(values []byte, dims ...int) []byte {
	file := []byte{0, 0, unsignedByte, byte(len(dims))}
	for _, size := range dims {
		file = binary.BigEndian.AppendUint32(file, uint32(size))
	}
	return append(file, values...)
}

var badIDXFiles = []struct {
	content []byte
	cause   string
}{
	{nil, "cut short"},
	{[]byte("<html>"), `not an IDX file: it starts with "<htm"`},
	{[]byte{0, 0, 8, 0}, "not an IDX file"},
	{[]byte{0, 0, 8, 2, 0, 0, 0, 1, 0}, "before the end of an IDX header"},
	{[]byte{0, 0, 0x0D, 1, 0, 0, 0, 1, 0, 0, 0, 0}, "32-bit floats"},
	{encodeIDX([]byte{1}, 1, 1, 1, 1, 1), "5 dimensions"},
	{encodeIDX(nil, 3, 0), "dimension 2 is 0"},
	{encodeIDX(nil, 1<<16, 1<<16, 1<<16, 1<<16), "limit"},
	{encodeIDX([]byte{1, 2, 3}, 2, 2), "promises 4 values and it has 3"},
	{encodeIDX([]byte{1, 2, 3}, 2), "goes on after the 2 values"},
}

func TestIDXNamesTheFault(t *testing.T) {
	for _, file := range badIDXFiles {
		if _, _, err := Read(bytes.NewReader(file.content)); err == nil || !strings.Contains(err.Error(), file.cause) {
			t.Errorf("got error %v, want one with %q", err, file.cause)
		}
	}
}

func TestIDXLargerThanTheFirstRead(t *testing.T) {
	want := bytes.Repeat([]byte{1, 2, 3}, firstRead/3+5)
	dims, got, err := Read(bytes.NewReader(encodeIDX(want, len(want)/3, 3)))
	if err != nil || !slices.Equal(dims, []int{len(want) / 3, 3}) || !bytes.Equal(got, want) {
		t.Errorf("dimensions %v, %d values, error %v", dims, len(got), err)
	}
}

func FuzzIDX(f *testing.F) {
	f.Add(encodeIDX([]byte{1, 2, 3, 4, 5, 6}, 1, 2, 3))
	for _, file := range badIDXFiles {
		f.Add(file.content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		dims, values, err := Read(bytes.NewReader(content))
		if err == nil && !bytes.Equal(encodeIDX(values, dims...), content) {
			t.Errorf("read as %v, %v", dims, values)
		}
	})
}
