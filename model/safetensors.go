package model

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// A safetensors file is the length of a header as 8 bytes, the header in JSON, and the
// tensors' bytes with no gaps. It is read and written here as a stream, so that a model
// is never in memory twice and a false header allocates nothing.

const (
	maxHeaderBytes  = 100_000_000 // the limit of the format's own library
	metadataKey     = "__metadata__"
	tensorsPerLayer = 5 // those of a batch norm from PyTorch
	chunkValues     = 1 << 14
)

var errCut = errors.New("the file is cut short")

// tensorInfo is one entry of a header. Its offsets count from the header's end.
type tensorInfo struct {
	name    string
	Type    string   `json:"dtype"`
	Shape   []int    `json:"shape"`
	Offsets [2]int64 `json:"data_offsets"`
}

type header struct {
	metadata map[string]string
	tensors  []tensorInfo // in the order of their bytes
	// tensorsSum is nil where the file has no checksum that holds.
	tensorsSum []byte
}

var floatTypes = map[string]struct {
	size   int
	decode func([]byte) float32
}{
	"F64":  {8, func(b []byte) float32 { return float32(math.Float64frombits(binary.LittleEndian.Uint64(b))) }},
	"F32":  {4, func(b []byte) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(b)) }},
	"BF16": {2, func(b []byte) float32 { return math.Float32frombits(uint32(binary.LittleEndian.Uint16(b)) << 16) }},
	"F16":  {2, func(b []byte) float32 { return fromHalf(binary.LittleEndian.Uint16(b)) }},
}

var integerSizes = map[string]int64{"I64": 8, "I32": 4}

func fromHalf(half uint16) float32 {
	sign, rest := uint32(half&0x8000)<<16, uint32(half&0x7fff)<<13
	if half&0x7c00 == 0x7c00 {
		return math.Float32frombits(sign | 0x7f800000 | rest)
	}
	// The product moves the exponent's bias from 15 to 127, and normalises a subnormal.
	return math.Float32frombits(sign|rest) * 0x1p112
}

func (h header) write(w io.Writer) error {
	entries := map[string]any{metadataKey: h.metadata}
	for _, tensor := range h.tensors {
		entries[tensor.name] = tensor
	}
	text, err := json.Marshal(entries) // It sorts the keys, so the bytes never vary.
	if err != nil {
		return err
	}
	if h.tensorsSum != nil {
		text = withChecksums(text, h.tensorsSum)
	}
	text = padded(text)
	if len(text) > maxHeaderBytes {
		return fmt.Errorf("the header would have %d bytes, more than the limit of %d", len(text), maxHeaderBytes)
	}
	_, err = w.Write(append(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), text...))
	return err
}

// padded aligns the tensors that follow a header.
func padded(text []byte) []byte { return append(text, bytes.Repeat([]byte{' '}, -len(text)&7)...) }

// readFile reads a header, and leaves the tensors to readRest. On an error it returns the zero value.
func readFile[T any](r io.Reader, readRest func(header) (T, error)) (T, error) {
	var none, result T
	text, err := readHeaderText(r)
	if err != nil {
		return none, err
	}
	tensorsSum, checksumErr := readChecksums(text)
	h, err := parseHeader(text)
	if err == nil {
		h.tensorsSum = tensorsSum
		result, err = readRest(h)
	}
	if err := damaged(checksumErr, err); err != nil {
		return none, err
	}
	return result, nil
}

func parseHeader(text []byte) (header, error) {
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(text, &entries); err != nil {
		return header{}, fmt.Errorf("the header is damaged: %w", err)
	}
	if len(entries) > tensorsPerLayer*(maxLayers+1)+1 {
		return header{}, fmt.Errorf("the header has %d entries, more than a model of %d layers has", len(entries), maxLayers)
	}
	var (
		h   header
		err error
	)
	for name, entry := range entries {
		if name == metadataKey {
			err = json.Unmarshal(entry, &h.metadata)
		} else {
			h.tensors = append(h.tensors, tensorInfo{name: name})
			err = json.Unmarshal(entry, &h.tensors[len(h.tensors)-1])
		}
		if err != nil {
			return header{}, fmt.Errorf("the header's entry %.80q is damaged: %w", name, err)
		}
	}
	slices.SortFunc(h.tensors, func(a, b tensorInfo) int {
		return cmp.Or(cmp.Compare(a.Offsets[0], b.Offsets[0]), cmp.Compare(a.name, b.name))
	})
	return h, nil
}

func readHeaderText(r io.Reader) ([]byte, error) {
	var start [9]byte // the length and the header's opening brace
	n, err := io.ReadFull(r, start[:])
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("%w, or is not a safetensors file: it has %d bytes", errCut, n)
	case err != nil:
		return nil, err
	}
	length := binary.LittleEndian.Uint64(start[:])
	if start[8] != '{' || length < 2 || length>>40 != 0 {
		return nil, notSafetensors(start[:])
	}
	if length > maxHeaderBytes {
		return nil, fmt.Errorf("the header has %d bytes, more than the limit of %d", length, maxHeaderBytes)
	}
	text, err := io.ReadAll(io.MultiReader(bytes.NewReader(start[8:]), io.LimitReader(r, int64(length)-1)))
	if err == nil && uint64(len(text)) < length {
		err = fmt.Errorf("%w: it has %d of its header's %d bytes", errCut, len(text), length)
	}
	return text, err
}

// notSafetensors names the files that people mistake for a model.
func notSafetensors(start []byte) error {
	hint := ""
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("\x80\x02")):
		hint = "; if torch.save wrote it, save the state_dict with safetensors.torch.save_file instead"
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		hint = "; it is compressed, so gunzip it first"
	case bytes.HasPrefix(start, []byte("version h")):
		hint = "; it looks like a Git LFS pointer, so run git lfs pull"
	}
	return errors.New("not a safetensors model file" + hint)
}

// exactly returns a reader of the rest of r, once it knows that the rest has this many bytes.
func exactly(r io.Reader, size int64) (io.Reader, error) {
	left, known := remaining(r)
	if !known {
		rest, err := io.ReadAll(io.LimitReader(r, size+1))
		if err != nil {
			return nil, err
		}
		r, left = bytes.NewReader(rest), int64(len(rest))
	}
	switch {
	case left < size:
		return nil, fmt.Errorf("%w: it has %d of its weights' %d bytes", errCut, left, size)
	case left > size:
		return nil, errors.New("the file has stray bytes after its last tensor")
	}
	return r, nil
}

func remaining(r io.Reader) (int64, bool) {
	seeker, ok := r.(io.Seeker)
	if !ok {
		return 0, false
	}
	here, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil { // a pipe
		return 0, false
	}
	end, err := seeker.Seek(0, io.SeekEnd)
	if err != nil {
		return 0, false
	}
	_, err = seeker.Seek(here, io.SeekStart)
	return end - here, err == nil
}

func writeValues(w io.Writer, values []float32) error {
	buffer := make([]byte, 0, 4*min(len(values), chunkValues))
	for chunk := range slices.Chunk(values, chunkValues) {
		buffer, _ = binary.Append(buffer[:0], binary.LittleEndian, chunk) // Numbers cannot fail.
		if _, err := w.Write(buffer); err != nil {
			return err
		}
	}
	return nil
}

func readValues(r io.Reader, dtype string, values []float32) error {
	format := floatTypes[dtype]
	buffer := make([]byte, format.size*min(len(values), chunkValues))
	for chunk := range slices.Chunk(values, chunkValues) {
		if _, err := io.ReadFull(r, buffer[:format.size*len(chunk)]); err != nil {
			return err
		}
		for i := range chunk {
			chunk[i] = format.decode(buffer[format.size*i:])
		}
	}
	return nil
}
