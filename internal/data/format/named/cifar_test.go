package named

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
)

func patternedBytes(n, seed int) []byte {
	values, random := make([]byte, n), rand.NewPCG(uint64(seed), 0)
	for i := range values {
		values[i] = byte(random.Uint64())
	}
	return values
}

func encodeCIFAR(labels, pixels []byte) []byte {
	var file []byte
	for i, label := range labels {
		file = append(append(file, label), pixels[i*cifarImageSize:][:cifarImageSize]...)
	}
	return file
}

// pickleCIFAR writes a batch as Python 2 does, with its images in a NumPy array.
func pickleCIFAR(labels, pixels []byte, labelsFirst bool) []byte {
	list := []byte("U\x06labelsq\x04]q\x05(")
	for _, label := range labels {
		list = append(list, 'K', label)
	}
	list = append(list, 'e')
	array := slices.Concat(
		[]byte("U\x04dataq\x06cnumpy.core.multiarray\n_reconstruct\nq\x07cnumpy\nndarray\nq\x08K\x00\x85U\x01b\x87Rq\x09(K\x01M"),
		binary.LittleEndian.AppendUint16(nil, uint16(len(labels))),
		[]byte("M\x00\x0c\x86cnumpy\ndtype\nq\nU\x02u1K\x00K\x01\x87Rq\x0b(K\x03U\x01|NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb\x89T"),
		binary.LittleEndian.AppendUint32(nil, uint32(len(pixels))), pixels, []byte("tb"))
	if !labelsFirst {
		list, array = array, list
	}
	return slices.Concat([]byte("\x80\x02}q\x01(U\x0bbatch_labelq\x02U\x15training batch 1 of 5q\x03"),
		list, array, []byte("U\tfilenamesq\x0c]q\r(U\x05a.pngr\x00\x01\x00\x00eu."))
}

func TestCIFAREditionsReadAlike(t *testing.T) {
	labels, pixels := []byte{6, 9}, patternedBytes(2*cifarImageSize, 1)
	for _, file := range [][]byte{encodeCIFAR(labels, pixels), pickleCIFAR(labels, pixels, true), pickleCIFAR(labels, pixels, false)} {
		gotLabels, gotPixels := make([]byte, 2), make([]byte, len(pixels))
		if err := readCIFAR(bytes.NewReader(file), gotLabels, gotPixels); err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(gotLabels, labels) || !bytes.Equal(gotPixels, pixels) {
			t.Errorf("the file that starts with %q was misread", file[:2])
		}
		for end := 0; end < len(file); end += 1 + end/50 {
			wantMessage(t, readCIFAR(bytes.NewReader(file[:end&^1]), gotLabels, gotPixels), "cut short")
		}
		wantMessage(t, readCIFAR(bytes.NewReader(append(file, 0)), gotLabels, gotPixels), "goes on after")
	}
}

func TestCIFARNamesTheFault(t *testing.T) {
	pixels := make([]byte, 2*cifarImageSize)
	for cause, file := range map[string][]byte{
		"not a CIFAR-10 batch: image 2 has label 10": encodeCIFAR([]byte{0, 10}, pixels),
		"it has 1 whole images of 2":                 encodeCIFAR([]byte{0}, pixels),
		"batch: image 1 has label 77":                pickleCIFAR([]byte{77, 0}, pixels, true),
		"more than 2 labels":                         pickleCIFAR([]byte{1, 2, 3}, pixels, true),
		"lacks 2 images":                             pickleCIFAR([]byte{1, 2}, pixels[1:], true),
		"opcode 0x69":                                []byte("\x80\x02(ios\nsystem\n."),
	} {
		wantMessage(t, readCIFAR(bytes.NewReader(file), make([]byte, 2), pixels), cause)
	}
}

func FuzzCIFAR(f *testing.F) {
	f.Add(encodeCIFAR([]byte{3}, make([]byte, cifarImageSize)))
	f.Add(pickleCIFAR([]byte{3}, make([]byte, cifarImageSize), true))
	f.Add([]byte("\x80\x02U\x06labelsK\x01T\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, content []byte) {
		label, pixels := []byte{255}, make([]byte, cifarImageSize)
		if err := readCIFAR(bytes.NewReader(content), label, pixels); err == nil && (label[0] >= cifarClasses || !bytes.Contains(content, pixels)) {
			t.Errorf("read label %d, or pixels that the file lacks", label[0])
		}
	})
}
