package named

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// cifarPickleStart opens a pickle of protocol 2. No binary batch has such a first label.
const cifarPickleStart = "\x80\x02"

// pickleArgumentSize lists the opcodes of a pickled batch, with the bytes that follow each.
var pickleArgumentSize = map[byte]int{
	0x80: 1,                         // the protocol
	'q':  1, 'r': 4, 'h': 1, 'j': 4, // the memo
	'K': 1, 'M': 2, 'J': 4, // integers
	'U': 1, 'T': 4, // the lengths of strings
	'(': 0, ')': 0, 't': 0, 0x85: 0, 0x86: 0, 0x87: 0, // tuples
	']': 0, 'a': 0, 'e': 0, '}': 0, 's': 0, 'u': 0, // lists and dictionaries
	'N': 0, 0x88: 0, 0x89: 0, 'c': 0, 'R': 0, 'b': 0, '.': 0,
}

// readCIFARPickle reads a batch of CIFAR-10's Python edition, which torchvision downloads.
// It runs none of the pickle: it takes the integers after the key "labels", and the one
// string that is as long as the images.
func readCIFARPickle(in *bufio.Reader, labels, pixels []byte) error {
	scan := pickleScan{in: in, labels: labels[:0:len(labels)], pixels: pixels}
	for !scan.stopped {
		if err := scan.step(); input.EndedEarly(err) {
			return errors.New("the file is cut short: its pickle has no end")
		} else if err != nil {
			return fmt.Errorf("not a pickled CIFAR-10 batch: %w", err)
		}
	}
	if len(scan.labels) != len(labels) || !scan.sawPixels {
		return fmt.Errorf("not a pickled CIFAR-10 batch: it lacks %d images with their labels", len(labels))
	}
	return input.ExpectEnd(in, "its pickle")
}

type pickleScan struct {
	in                           *bufio.Reader
	labels, pixels               []byte
	inLabels, sawPixels, stopped bool
}

func (s *pickleScan) step() error {
	opcode, err := s.in.ReadByte()
	if err != nil {
		return err
	}
	size, known := pickleArgumentSize[opcode]
	if !known {
		return fmt.Errorf("it has the opcode %#x", opcode)
	}
	var word [4]byte
	if _, err := io.ReadFull(s.in, word[:size]); err != nil {
		return err
	}
	argument := int64(binary.LittleEndian.Uint32(word[:]))
	switch opcode {
	case '.':
		s.stopped = true
	case 'c': // a module and a name, one line each
		if _, err = s.in.ReadSlice('\n'); err == nil {
			_, err = s.in.ReadSlice('\n')
		}
	case 'U', 'T':
		err = s.readString(argument)
	case 'K', 'M', 'J':
		err = s.addInteger(argument)
	}
	return err
}

func (s *pickleScan) readString(length int64) error {
	const key = "labels"
	head, _ := s.in.Peek(len(key)) // a failure returns with the read below
	s.inLabels = length == int64(len(key)) && string(head) == key
	if length == int64(len(s.pixels)) {
		s.sawPixels = true
		_, err := io.ReadFull(s.in, s.pixels)
		return err
	}
	_, err := io.CopyN(io.Discard, s.in, length)
	return err
}

func (s *pickleScan) addInteger(value int64) error {
	switch {
	case !s.inLabels:
	case value >= cifarClasses:
		return fmt.Errorf("image %d has label %d", len(s.labels)+1, value)
	case len(s.labels) == cap(s.labels):
		return fmt.Errorf("it has more than %d labels", len(s.labels))
	default:
		s.labels = append(s.labels, byte(value))
	}
	return nil
}
