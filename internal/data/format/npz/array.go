// Package npz reads NumPy's .npy arrays and .npz archives. It never unpickles anything.
package npz

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
	"github.com/x448/float16"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const (
	maxHeader = 64 << 10
	maxDims   = 8
)

// Array is an array of numbers or of strings, in row-major order.
type Array struct {
	Dims  []int
	kind  byte // NumPy's: b, i, u, f, S or U
	size  int  // of one item, in bytes
	order binary.ByteOrder
	data  []byte
}

// FromBytes wraps unsigned bytes.
func FromBytes(dims []int, values []byte) *Array {
	return &Array{Dims: dims, kind: 'u', size: 1, data: values}
}

var (
	typeCode = regexp.MustCompile(`^['"]([<>|=]?)([a-zA-Z])(\d{0,6})`)
	errCut   = errors.New("the array is cut short")
)

// ReadArray reads a .npy file of length bytes.
func ReadArray(r io.Reader, length int64) (*Array, error) {
	header, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	a, err := newArray(header)
	if err != nil {
		return nil, err
	}
	fortran := header.Descr.Fortran
	total := float64(a.size)
	for _, dim := range a.Dims {
		total *= float64(dim)
	}
	switch {
	case total == 0:
		return nil, errors.New("the array is empty")
	case total > float64(min(input.MaxHeld, math.MaxInt)):
		return nil, fmt.Errorf("the array would take %.0f GiB, more than the limit of %d GiB", total/(1<<30), input.MaxHeld>>30)
	case total > float64(length):
		return nil, fmt.Errorf("%w: its header promises %.0f bytes, and the file has %d", errCut, total, length)
	}
	need := int64(total)
	if fortran {
		need *= 2
	}
	if err := memory.Check("the array", need); err != nil {
		return nil, err
	}
	a.data = make([]byte, int(total))
	if err := fill(r, a.data); err != nil {
		return nil, err
	}
	if err := input.ExpectEnd(r, "the array that its header describes"); err != nil {
		return nil, err
	}
	if fortran {
		a.toRowMajor()
	}
	return a, nil
}

func fill(r io.Reader, buffer []byte) error {
	_, err := io.ReadFull(r, buffer)
	if input.EndedEarly(err) {
		return errCut
	}
	return err
}

func readHeader(r io.Reader) (header npy.Header, err error) {
	defer input.Recover("the array's header", &err)
	start := make([]byte, len(Magic)+6)
	if err := fill(r, start); err != nil {
		return header, err
	}
	length := int(binary.LittleEndian.Uint16(start[8:])) - 2
	if start[len(Magic)] > 1 {
		start[len(Magic)], length = 2, int(binary.LittleEndian.Uint32(start[8:])) // version 3 differs only in the names of records
	}
	if length > maxHeader || length < 0 {
		return header, fmt.Errorf("the array's header has %d bytes, and the limit is %d", length, maxHeader)
	}
	text := make([]byte, length)
	if err := fill(r, text); err != nil {
		return header, err
	}
	// Python 2 wrote a size as 28L.
	reader, err := npy.NewReader(bytes.NewReader(append(start, bytes.ReplaceAll(text, []byte("L"), []byte(" "))...)))
	if err != nil {
		return header, fmt.Errorf("the array's header is damaged: %w", err)
	}
	return reader.Header, nil
}

func newArray(header npy.Header) (*Array, error) {
	code := typeCode.FindStringSubmatch(header.Descr.Type)
	if code == nil || code[2] == "O" {
		return nil, errors.New("the array holds Python objects or records; save it with .astype(float), or labels with .astype(str)")
	}
	a := &Array{Dims: header.Descr.Shape, kind: code[2][0], order: binary.LittleEndian}
	if code[1] == ">" {
		a.order = binary.BigEndian
	}
	if a.size, _ = strconv.Atoi(code[3]); a.kind == 'U' {
		a.size *= 4
	}
	switch {
	case !a.IsText() && !strings.Contains(" b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 ", " "+code[2]+code[3]+" "):
		return nil, fmt.Errorf("the array's type is %s%s, and only real numbers and strings can be read", code[2], code[3])
	case len(a.Dims) == 0:
		return nil, errors.New("the array is a single value, and not a list of samples")
	case len(a.Dims) > maxDims || slices.Min(a.Dims) < 0:
		return nil, fmt.Errorf("the array's shape, %s, is over the limits", input.Quote(fmt.Sprint(a.Dims)))
	}
	return a, nil
}

func (a *Array) toRowMajor() {
	strides := make([]int, len(a.Dims))
	for axis, stride := 0, a.size; axis < len(a.Dims); axis++ {
		strides[axis], stride = stride, stride*a.Dims[axis]
	}
	reordered := make([]byte, 0, len(a.data))
	var walk func(axis, offset int)
	walk = func(axis, offset int) {
		if axis == len(a.Dims) {
			reordered = append(reordered, a.data[offset:offset+a.size]...)
			return
		}
		for i := range a.Dims[axis] {
			walk(axis+1, offset+i*strides[axis])
		}
	}
	walk(0, 0)
	a.data = reordered
}

// RowSize returns the number of items in each step along the first axis.
func (a *Array) RowSize() int { return len(a.data) / a.size / a.Dims[0] }

// IsText says whether the items are strings.
func (a *Array) IsText() bool { return a.kind == 'S' || a.kind == 'U' }

// Number returns item i of an array of numbers.
func (a *Array) Number(i int) float64 {
	var bits uint64
	switch item := a.data[i*a.size:]; a.size {
	case 1:
		bits = uint64(item[0])
	case 2:
		bits = uint64(a.order.Uint16(item))
	case 4:
		bits = uint64(a.order.Uint32(item))
	default:
		bits = a.order.Uint64(item)
	}
	switch {
	case a.kind == 'i':
		spare := 64 - 8*a.size
		return float64(int64(bits<<spare) >> spare)
	case a.kind != 'f':
		return float64(bits)
	case a.size == 2:
		return float64(float16.Frombits(uint16(bits)).Float32())
	case a.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// Text returns item i as a label.
func (a *Array) Text(i int) string {
	item := a.data[i*a.size : (i+1)*a.size]
	switch {
	case a.kind == 'S':
		return string(bytes.TrimRight(item, "\x00"))
	case a.kind == 'U':
		runes := make([]rune, a.size/4)
		for j := range runes {
			runes[j] = rune(a.order.Uint32(item[4*j:]))
		}
		return strings.TrimRight(string(runes), "\x00")
	case a.kind == 'b':
		return strconv.FormatBool(item[0] != 0)
	case a.kind == 'f' && a.size < 8:
		return strconv.FormatFloat(a.Number(i), 'f', -1, 32)
	}
	return strconv.FormatFloat(a.Number(i), 'f', -1, 64)
}
