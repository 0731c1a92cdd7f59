// Package idx reads the IDX format, which is that of MNIST.
package idx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

const (
	unsignedByte = 0x08
	maxDims      = 4
	maxValues    = 1<<31 - 1
	// firstRead is the most that a header alone can make us allocate. It holds all of MNIST.
	firstRead = 64 << 20
)

var types = map[byte]string{
	unsignedByte: "unsigned bytes",
	0x09:         "signed bytes",
	0x0B:         "16-bit integers",
	0x0C:         "32-bit integers",
	0x0D:         "32-bit floats",
	0x0E:         "64-bit floats",
}

// Is reports whether a file that starts with head is in the IDX format.
func Is(head []byte) bool {
	return len(head) >= 4 && head[0] == 0 && head[1] == 0 && types[head[2]] != "" && head[3] > 0
}

// Read reads a whole IDX file of unsigned bytes. No dimension of the result is 0.
func Read(r io.Reader) (dims []int, values []byte, err error) {
	dims, total, err := readHeader(r)
	if err != nil {
		return nil, nil, err
	}
	for len(values) < total {
		// Memory grows with the bytes that are there, whatever the header claims.
		size := len(values) + min(total-len(values), max(firstRead, 3*len(values)))
		if err := memory.Check("the IDX file's values", int64(size)); err != nil {
			return nil, nil, err
		}
		grown := make([]byte, size)
		filled := copy(grown, values)
		n, err := io.ReadFull(r, grown[filled:])
		if input.EndedEarly(err) {
			return nil, nil, fmt.Errorf("the file is cut short: its IDX header promises %d values and it has %d", total, filled+n)
		} else if err != nil {
			return nil, nil, err
		}
		values = grown
	}
	if err := input.ExpectEnd(r, fmt.Sprintf("the %d values that its IDX header promises", total)); err != nil {
		return nil, nil, err
	}
	return dims, values, nil
}

func readHeader(r io.Reader) (dims []int, total int, err error) {
	var word [4]byte
	next := func() error {
		_, err := io.ReadFull(r, word[:])
		if input.EndedEarly(err) {
			return errors.New("the file is cut short: it ends before the end of an IDX header")
		}
		return err
	}
	if err := next(); err != nil {
		return nil, 0, err
	}
	switch {
	case !Is(word[:]):
		return nil, 0, fmt.Errorf("not an IDX file: it starts with %q", word[:])
	case word[2] != unsignedByte:
		return nil, 0, fmt.Errorf("the IDX file holds %s, and only unsigned bytes can be read", types[word[2]])
	case word[3] > maxDims:
		return nil, 0, fmt.Errorf("the IDX file has %d dimensions, over the limit of %d", word[3], maxDims)
	}
	dims, total = make([]int, word[3]), 1
	for i := range dims {
		if err := next(); err != nil {
			return nil, 0, err
		}
		size := int64(binary.BigEndian.Uint32(word[:]))
		if size == 0 {
			return nil, 0, fmt.Errorf("the IDX file holds no values: dimension %d is 0", i+1)
		}
		if size > int64(maxValues/total) {
			return nil, 0, fmt.Errorf("the IDX header promises more values than the limit of %d", maxValues)
		}
		dims[i] = int(size)
		total *= dims[i]
	}
	return dims, total, nil
}
