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
	"strconv"
	"strings"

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
	typeField  = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z])(\d{0,6})[^'"]*['"]|\[)`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\dL,\s]*)\)`)
	errCut     = errors.New("the array is cut short")
)

// ReadArray reads a .npy file of length bytes.
func ReadArray(r io.Reader, length int64) (*Array, error) {
	header, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	a, fortran, err := parseHeader(header)
	if err != nil {
		return nil, err
	}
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
	// Reading to the end makes an archive check its sum.
	if n, err := io.CopyN(io.Discard, r, 1); n > 0 {
		return nil, errors.New("the file goes on after the array that its header describes")
	} else if !errors.Is(err, io.EOF) {
		return nil, err
	}
	if fortran {
		a.toRowMajor()
	}
	return a, nil
}

func fill(r io.Reader, buffer []byte) error {
	_, err := io.ReadFull(r, buffer)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCut
	}
	return err
}

func readHeader(r io.Reader) (string, error) {
	start := make([]byte, len(Magic)+2)
	if err := fill(r, start); err != nil {
		return "", err
	}
	version := start[len(Magic)]
	if !bytes.HasPrefix(start, []byte(Magic)) || version < 1 || version > 3 {
		return "", errors.New("this is not a NumPy array of format 1, 2 or 3")
	}
	var word [4]byte
	if err := fill(r, word[:2*min(version, 2)]); err != nil {
		return "", err
	}
	length := binary.LittleEndian.Uint32(word[:])
	if length > maxHeader {
		return "", fmt.Errorf("the array's header has %d bytes, more than the limit of %d", length, maxHeader)
	}
	header := make([]byte, length)
	err := fill(r, header)
	return string(header), err
}

func parseHeader(header string) (a *Array, fortran bool, err error) {
	dtype, order, shape := typeField.FindStringSubmatch(header), orderField.FindStringSubmatch(header), shapeField.FindStringSubmatch(header)
	switch {
	case dtype == nil || order == nil || shape == nil:
		return nil, false, fmt.Errorf("the array's header is damaged: %s", input.Quote(header))
	case dtype[2] == "" || dtype[2] == "O":
		return nil, false, errors.New("the array holds Python objects or records; save it with .astype(float), or labels with .astype(str)")
	}
	a = &Array{kind: dtype[2][0], order: binary.LittleEndian}
	if dtype[1] == ">" {
		a.order = binary.BigEndian
	}
	a.size, _ = strconv.Atoi(dtype[3]) // no digits leave 0, which is refused below
	if a.kind == 'U' {
		a.size *= 4
	}
	if !a.IsText() && !strings.Contains(" b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 ", " "+dtype[2]+dtype[3]+" ") {
		return nil, false, fmt.Errorf("the array's type is %s%s, and only real numbers and strings can be read", dtype[2], dtype[3])
	}
	for field := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		dim, err := strconv.Atoi(field)
		if err != nil || len(a.Dims) == maxDims {
			return nil, false, fmt.Errorf("the array's shape, %s, is over the limits", input.Quote(shape[1]))
		}
		a.Dims = append(a.Dims, dim)
	}
	if len(a.Dims) == 0 {
		return nil, false, errors.New("the array is a single value, and not a list of samples")
	}
	return a, order[1] == "True", nil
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
		return Half(uint16(bits))
	case a.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// Half returns the value of a 16-bit float.
func Half(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 0x1f && fraction == 0:
		value = math.Inf(1)
	case exponent == 0x1f:
		value = math.NaN()
	}
	if bits>>15 == 1 {
		return -value
	}
	return value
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
