package named

import (
	"bufio"
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// The publishers chose MD5 and SHA-1.
var digestMakers = map[string]func() hash.Hash{"md5": md5.New, "sha1": sha1.New, "sha256": sha256.New}

// verify checks a downloaded copy of the file: by checksum where one is published, else by its rows.
func verify(f catalog.File, path string) error {
	if f.Published == "" {
		return readContent(path, func(r io.Reader) error { return verifyRows(f, r) })
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	mismatch := matchDigest(file, f.Published)
	if mismatch != nil && f.Unpacked != "" {
		if readContent(path, func(r io.Reader) error { return matchDigest(io.LimitReader(r, f.MaxBytes), f.Unpacked) }) == nil {
			return nil
		}
	}
	return mismatch
}

func matchDigest(r io.Reader, want string) error {
	algorithm, _, _ := strings.Cut(want, ":")
	digest := digestMakers[algorithm]()
	if _, err := io.Copy(digest, r); err != nil {
		return err
	}
	if got := fmt.Sprintf("%s:%x", algorithm, digest.Sum(nil)); got != want {
		return fmt.Errorf("its checksum is %s, and the published one is %s", got, want)
	}
	return nil
}

// verifyRows checks that content is the right number of whole rows of a two-class LIBSVM file.
func verifyRows(f catalog.File, content io.Reader) error {
	const numberBytes = "0123456789+-.eE: \t"
	in := bufio.NewReaderSize(content, 1<<20)
	for rows := 0; ; {
		line, err := in.ReadSlice('\n')
		row := bytes.TrimSpace(line)
		switch {
		case errors.Is(err, io.EOF) && len(row) == 0:
			return checkRows(f, rows)
		case input.EndedEarly(err):
			return fmt.Errorf("it is cut short in row %d", rows+1)
		case err != nil:
			return fmt.Errorf("row %d: %w", rows+1, err)
		case len(bytes.Trim(row, numberBytes)) > 0:
			return fmt.Errorf("row %d is not in the LIBSVM format", rows+1)
		case len(row) > 0:
			rows++
		}
	}
}

func checkRows(f catalog.File, rows int) error {
	if rows != f.Samples {
		return fmt.Errorf("it has %d rows, and the published %s has %d", rows, f.Name, f.Samples)
	}
	return nil
}
