package input

import (
	"errors"
	"fmt"
	"io"
)

// EndedEarly reports whether err is that of a file that is cut short.
func EndedEarly(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// ExpectEnd fails if r has more to give. Reading on also makes a decompressor check its sum.
func ExpectEnd(r io.Reader, after string) error {
	switch _, err := io.ReadFull(r, make([]byte, 1)); {
	case err == nil:
		return fmt.Errorf("the file goes on after %s", after)
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the file is cut short after %s", after)
	default:
		return err
	}
}
