package model

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strconv"
)

// fileVersion is the format that is written. Each version only adds to those before, which so read as they are.
const fileVersion = 4

// The keys of the metadata. Safetensors allows only strings there, so all but the layers hold JSON text.
const (
	keyVersion   = "trish_format"
	keyLayers    = "layers"
	keyInput     = "input"
	keyBias      = "bias"
	keyClasses   = "classes"
	keyEncoding  = "encoding"
	keyThreshold = "threshold"
	keyProfile   = "profile"
	keyMembers   = "members"
)

// ErrNoMetadata reports a safetensors file that does not say what network its weights
// belong to, such as one from PyTorch. [Network.ReadWeights] reads those.
var ErrNoMetadata = errors.New("the file holds weights but does not describe their network")

// File is the content of a model file: all that is needed to predict.
type File struct {
	Net *Network
	// Weights is the network's flat parameter vector.
	Weights []float32
	// Buffers has its running statistics and frozen filters.
	Buffers []float32
	// Members is 0 for one network. In an ensemble it counts the networks, whose outputs are averaged.
	// Weights and Buffers then hold one after another, and [File.Member] gives each.
	Members  int
	Encoding Encoding
	// Classes names each class. A model of a quantity has none, and has Encoding.Quantity.
	Classes []string
	// Threshold, if it is not 0, is the probability above which the second of two classes is predicted.
	Threshold float64
	// Beside is nil, or a network on the pictures' thumbnails in a model that has an encoder of pictures. The outputs are the mean of both.
	Beside *File
	// Profile is nil in a model that cannot tell unfamiliar inputs.
	Profile *Profile
	// Imported says that [Read] found torchvision's names and no metadata. It is not written.
	Imported bool
}

// Networks counts the networks in f.
func (f *File) Networks() int { return max(f.Members, 1) }

// Member returns the weights and the buffers of one network, from 0.
func (f *File) Member(i int) (weights, buffers []float32) {
	return f.Weights[i*f.Net.Params:][:f.Net.Params], f.Buffers[i*f.Net.Buffers:][:f.Net.Buffers]
}

// Validate checks that the parts of f fit together, that every value is finite, and that no variance is negative.
func (f *File) Validate() error {
	if f.Net == nil {
		return errors.New("the model has no network")
	}
	if err := cmp.Or(f.checkValues(), f.Profile.validate(f.Net.Spec.Input.Size()), f.checkEncoders(), f.checkBeside()); err != nil {
		return err
	}
	spec := f.Net.Spec
	if len(f.Classes) != spec.Classes {
		return fmt.Errorf("there are %d class names, and the model has %d classes", len(f.Classes), spec.Classes)
	}
	if spec.Quantity != (f.Encoding.Quantity != nil) {
		return errors.New("the network and the encoding disagree on whether the label is a quantity")
	}
	if err := f.Encoding.Validate(spec.Input); err != nil {
		return fmt.Errorf("encoding: %w", err)
	}
	return f.checkThreshold()
}

func (f *File) checkThreshold() error {
	if f.Threshold != 0 && !(f.Threshold > 0 && f.Threshold < 1 && len(f.Classes) == 2) {
		return fmt.Errorf("a threshold lies between 0 and 1 and needs two classes, and this is %v for %d", f.Threshold, len(f.Classes))
	}
	return nil
}

// Write writes f as safetensors, in PyTorch's names and layouts. The same model always
// gives the same bytes. It writes nothing unless f is valid.
func (f *File) Write(w io.Writer) error {
	if err := f.Validate(); err != nil {
		return err
	}
	spec := f.Net.Spec
	h := header{metadata: map[string]string{
		"format":  "pt", // Hugging Face's loaders look for it.
		keyLayers: spec.Layers,
	}}
	values := map[string]any{
		keyVersion: fileVersion, keyInput: spec.Input, keyBias: !spec.NoBias, keyClasses: f.Classes, keyEncoding: f.Encoding,
	}
	if f.Threshold != 0 {
		values[keyThreshold] = f.Threshold
	}
	if f.Profile != nil {
		values[keyProfile] = f.Profile
	}
	if f.Members != 0 {
		values[keyMembers] = f.Members
	}
	for key, value := range values {
		text, err := json.Marshal(value)
		if err != nil {
			return fmt.Errorf("metadata %s: %w", key, err)
		}
		h.metadata[key] = string(text)
	}
	for _, t := range f.Net.storedTensors() {
		size := 4 * int64(f.Networks())
		if f.Members != 0 {
			t.Dims = append([]int{f.Members}, t.Dims...)
		}
		h.tensors = append(h.tensors, tensorInfo{t.Name, "F32", t.Dims, [2]int64{size * int64(t.Offset), size * int64(t.Offset+t.Len)}})
	}
	attachments, err := f.attachments()
	if err != nil {
		return err
	}
	for _, a := range attachments {
		start := h.tensors[len(h.tensors)-1].Offsets[1]
		h.tensors = append(h.tensors, tensorInfo{a.name, attachmentType, []int{len(a.content)}, [2]int64{start, start + int64(len(a.content))}})
	}
	sum := crc32.New(castagnoli)
	if err := f.writeTensors(sum, attachments); err != nil {
		return err
	}
	h.tensorsSum = checksumText(sum.Sum32())
	if err := h.write(w); err != nil {
		return err
	}
	return f.writeTensors(w, attachments)
}

// writeTensors stacks the members' tensors of each name, as torch.func.stack_module_state does.
func (f *File) writeTensors(w io.Writer, attachments []attachment) error {
	for _, t := range f.Net.storedTensors() {
		for member := range f.Networks() {
			if err := writeValues(w, f.stored(member, t.Span)); err != nil {
				return err
			}
		}
	}
	for _, a := range attachments {
		if _, err := w.Write(a.content); err != nil {
			return err
		}
	}
	return nil
}

// Read reads a model file to its end. It refuses a file that is cut or inconsistent,
// has a newer format, holds a weight that is not finite, or differs from its checksums. Those are not
// checked in a file that another program has saved anew, so a model may be edited in PyTorch.
//
// A resnet18 that torchvision or timm saved needs no metadata. It takes colour images of 224×224 pixels,
// standardised by ImageNet's means and deviations, and its classes are numbered from 0.
func Read(r io.Reader) (*File, error) {
	return readFile(r, func(h header) (*File, error) {
		f, err := describe(h.metadata)
		if prefix, found := resNetPrefix(h.tensors); found && errors.Is(err, ErrNoMetadata) {
			return readResNet(r, h, prefix)
		}
		if err != nil {
			return nil, err
		}
		return f, f.readTensors(r, h)
	})
}

// Load is [Read] for a path. Its errors name the file.
func Load(path string) (*File, error) { return load(path, Read) }

func load[T any](path string, read func(io.Reader) (T, error)) (result T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return result, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return result, fmt.Errorf("%s is a folder, not a model file; a run keeps its model in model.safetensors", path)
	}
	if result, err = read(file); err != nil {
		return result, fmt.Errorf("%s: %w", path, err)
	}
	return result, nil
}

// describe builds all of a File but its weights.
func describe(metadata map[string]string) (*File, error) {
	version, ok := metadata[keyVersion]
	if !ok {
		return nil, ErrNoMetadata
	}
	if err := checkVersion(version); err != nil {
		return nil, err
	}
	var (
		f    File
		spec = Spec{Layers: metadata[keyLayers]}
		bias bool
	)
	for _, field := range []struct {
		key  string
		into any
	}{{keyInput, &spec.Input}, {keyBias, &bias}, {keyClasses, &f.Classes}, {keyEncoding, &f.Encoding}} {
		if err := json.Unmarshal([]byte(metadata[field.key]), field.into); err != nil {
			return nil, fmt.Errorf("the metadata's %q is missing or damaged: %w", field.key, err)
		}
	}
	spec.Classes, spec.Quantity, spec.NoBias = len(f.Classes), f.Encoding.Quantity != nil, !bias
	var err error
	if f.Net, err = New(spec); err != nil {
		return nil, fmt.Errorf("the metadata describes no valid network: %w", err)
	}
	if err := f.Encoding.Validate(spec.Input); err != nil {
		return nil, fmt.Errorf("the metadata's %q is damaged: %w", keyEncoding, err)
	}
	if text, ok := metadata[keyThreshold]; ok {
		if err := cmp.Or(json.Unmarshal([]byte(text), &f.Threshold), f.checkThreshold()); err != nil {
			return nil, fmt.Errorf("the metadata's %q is damaged: %w", keyThreshold, err)
		}
	}
	if text, ok := metadata[keyProfile]; ok {
		if err := cmp.Or(json.Unmarshal([]byte(text), &f.Profile), f.Profile.validate(spec.Input.Size())); err != nil {
			return nil, fmt.Errorf("the metadata's %q is damaged: %w", keyProfile, err)
		}
	}
	if text, ok := metadata[keyMembers]; ok {
		if f.Members, err = strconv.Atoi(text); err != nil || f.Members < 1 || product(f.Members, f.Net.Params) > maxParams {
			return nil, fmt.Errorf("the metadata's %q is damaged: %.20q is no possible number of networks", keyMembers, text)
		}
	}
	return &f, nil
}

func checkVersion(text string) error {
	version, err := strconv.Atoi(text)
	if err != nil || version < 1 {
		return fmt.Errorf("the format version %.20q is damaged", text)
	}
	if version > fileVersion {
		return fmt.Errorf("the model has format version %d, and this program reads up to version %d; upgrade trish-gpu", version, fileVersion)
	}
	return nil
}
