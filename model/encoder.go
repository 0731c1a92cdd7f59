package model

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// Encoder is a pretrained network that turns a picture or a text into features. It is never trained.
type Encoder struct {
	// Name is the hub's, or a folder's path, which has no Commit.
	Name    string `json:"name"`
	Commit  string `json:"commit,omitempty"`
	Licence string `json:"licence"`
	// Digest is the SHA-256 of Files.
	Digest string `json:"digest"`
	// Features is how many it gives.
	Features int `json:"features"`
	// Files holds its files as they were published, by their paths. Only a model file stores them.
	Files map[string][]byte `json:"-"`
}

// attachment is a file within a model file, which stores it after the weights as a tensor of bytes.
type attachment struct {
	name    string
	content []byte
}

const attachmentType = "U8"

func encoderFolder(index int) string { return fmt.Sprintf("encoder%d/", index+1) }

func (f *File) attachments() (all []attachment) {
	for i, encoder := range f.Encoding.Encoders {
		for _, name := range slices.Sorted(maps.Keys(encoder.Files)) {
			all = append(all, attachment{encoderFolder(i) + name, encoder.Files[name]})
		}
	}
	return all
}

// splitAttachments also counts the attachments' bytes.
func splitAttachments(all []tensorInfo) (tensors, attached []tensorInfo, size int64, err error) {
	first := slices.IndexFunc(all, func(t tensorInfo) bool { return t.Type == attachmentType && strings.Contains(t.name, "/") })
	if first < 0 {
		return all, nil, 0, nil
	}
	start := all[first].Offsets[0]
	for _, t := range all[first:] {
		if t.Type != attachmentType || t.Offsets[0] != start+size || t.Offsets[1] < t.Offsets[0] || t.Offsets[1]>>40 != 0 || start < 0 {
			return nil, nil, 0, fmt.Errorf("the header's entry %.80q is damaged, or lies among the encoder's files", t.name)
		}
		size = t.Offsets[1] - start
	}
	return all[:first], all[first:], size, nil
}

func (f *File) readAttachments(r io.Reader, attached []tensorInfo) error {
	files := make(map[string][]byte)
	for _, t := range attached {
		files[t.name] = make([]byte, t.Offsets[1]-t.Offsets[0])
		if _, err := io.ReadFull(r, files[t.name]); err != nil {
			return fmt.Errorf("tensor %.80s: %w", t.name, err)
		}
	}
	for i, encoder := range f.Encoding.Encoders {
		encoder.Files = make(map[string][]byte)
		for name, content := range files {
			if name, within := strings.CutPrefix(name, encoderFolder(i)); within {
				encoder.Files[name] = content
			}
		}
	}
	return nil
}

func (f *File) checkEncoders() error {
	if slices.ContainsFunc(f.Encoding.Encoders, func(e *Encoder) bool { return len(e.Files) == 0 }) {
		return errors.New("the model lacks its encoder's files")
	}
	return nil
}
