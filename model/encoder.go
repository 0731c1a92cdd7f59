package model

import (
	"bytes"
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

const attachmentType, besideName = "U8", "beside/model.safetensors"

func encoderFolder(index int) string { return fmt.Sprintf("encoder%d/", index+1) }

func (f *File) attachments() (all []attachment, err error) {
	for i, encoder := range f.Encoding.Encoders {
		for _, name := range slices.Sorted(maps.Keys(encoder.Files)) {
			all = append(all, attachment{encoderFolder(i) + name, encoder.Files[name]})
		}
	}
	if f.Beside != nil {
		var content bytes.Buffer
		err = f.Beside.Write(&content)
		all = append(all, attachment{besideName, content.Bytes()})
	}
	return all, err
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

func (f *File) readAttachments(r io.Reader, attached []tensorInfo) (err error) {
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
	if content, found := files[besideName]; found && f.Encoding.Pictures != nil {
		f.Beside, err = Read(bytes.NewReader(content))
	}
	return err
}

func (f *File) checkBeside() error {
	if f.Beside == nil {
		return nil
	}
	if err := f.Beside.Validate(); err != nil {
		return fmt.Errorf("the network beside the encoder: %w", err)
	}
	want, net := f.Encoding.ImageShape, f.Beside.Net
	want.Channels = net.Spec.Input.Channels
	if f.Encoding.Pictures == nil || net.Spec.Input != want || net.Outputs() != len(f.Classes) || !slices.Equal(f.Beside.Classes, f.Classes) || f.Beside.Beside != nil {
		return errors.New("the network beside the encoder has other inputs or classes than the model")
	}
	return nil
}

func (f *File) checkEncoders() error {
	if slices.ContainsFunc(f.Encoding.Encoders, func(e *Encoder) bool { return len(e.Files) == 0 }) {
		return errors.New("the model lacks its encoder's files")
	}
	return nil
}

// Embedding says how an encoder's features become inputs: each is (feature − Mean) / Deviation. A missing picture or text gives zeros.
type Embedding struct {
	// Encoder is an index into the encoding's Encoders.
	Encoder   int       `json:"encoder"`
	Mean      []float32 `json:"mean"`
	Deviation []float32 `json:"deviation"`
}

// Inputs counts them. A nil Embedding has none.
func (e *Embedding) Inputs() int {
	if e == nil {
		return 0
	}
	return len(e.Mean)
}

func (e *Embedding) validate(encoders []*Encoder) error {
	if e == nil {
		return nil
	}
	if e.Encoder < 0 || e.Encoder >= len(encoders) || len(e.Mean) != encoders[e.Encoder].Features || len(e.Deviation) != len(e.Mean) {
		return fmt.Errorf("%d means and %d deviations do not fit encoder %d", len(e.Mean), len(e.Deviation), e.Encoder+1)
	}
	for i, mean := range e.Mean {
		if err := checkMoments(mean, e.Deviation[i]); err != nil {
			return fmt.Errorf("the encoder's feature %d: %w", i+1, err)
		}
	}
	return nil
}

func (e Encoding) validateEncoders(input Shape) error {
	if slices.ContainsFunc(e.Encoders, func(e *Encoder) bool { return e == nil || e.Features < 1 }) {
		return errors.New("an encoder has no features")
	}
	for i, column := range e.Columns {
		if err := column.Embedding.validate(e.Encoders); err != nil {
			return fmt.Errorf("column %d: %w", i+1, err)
		}
	}
	if e.Pictures == nil {
		return nil
	}
	if e.Kind != ImageInput || e.ImageShape.check() != nil || len(e.Columns) > 0 || input != Vector(e.Pictures.Inputs()) {
		return fmt.Errorf("an encoder of pictures does not suit %s input of shape %v", e.Kind, input)
	}
	return e.Pictures.validate(e.Encoders)
}
