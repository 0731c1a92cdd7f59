// Package embedding runs pretrained encoders over a column of pictures or texts, once for each different input.
package embedding

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"runtime"
	"slices"
	"sync"
	"testing/fstest"
	"weak"

	"github.com/trish-gpu/trish-gpu/internal/cpu/transformer"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// Runner says where encoders come from and where they run. Its zero value runs them on the CPU, silently, and keeps nothing.
type Runner struct {
	Context context.Context
	Hub     hub.Options
	// OpenDevice is nil for the CPU. Threads is 0 for all cores.
	OpenDevice func(*encoder.Network) (encoder.Device, error)
	Threads    int
	// CacheDir keeps features for later runs.
	CacheDir string
	// Progress may be nil.
	Progress func(encoder.Progress)
}

func (r Runner) context() context.Context { return cmp.Or(r.Context, context.Background()) }

// TakesPictures tells a picture encoder from a text encoder, and downloads no weights.
func (r Runner) TakesPictures(name string) (bool, error) {
	repo, err := hub.Open(r.context(), name, r.Hub)
	if err != nil {
		return false, err
	}
	pictures, err := encoder.Inspect(repo)
	return pictures, named(name, err)
}

func named(name string, err error) error {
	if err != nil {
		return fmt.Errorf("the encoder %s: %w", name, err)
	}
	return nil
}

// Get reads an encoder from a folder or the hub.
func (r Runner) Get(name string) (*model.Encoder, error) {
	repo, err := hub.Open(r.context(), name, r.Hub)
	if err != nil {
		return nil, err
	}
	files := recorder{repo, map[string][]byte{}}
	network, err := encoder.Open(files)
	if err != nil {
		return nil, named(name, err)
	}
	sum := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(files.read)) {
		fmt.Fprintf(sum, "%s\x00%d\x00", name, len(files.read[name]))
		sum.Write(files.read[name])
	}
	e := &model.Encoder{Name: repo.Name, Commit: repo.Commit, Licence: repo.Licence(), Digest: fmt.Sprintf("%x", sum.Sum(nil)), Features: network.Features(), Files: files.read}
	remember(e, func() (*encoder.Encoder, error) { return network, nil })
	return e, nil
}

// recorder keeps the files that are read, which are those that a model must carry.
type recorder struct {
	source fs.FS
	read   map[string][]byte
}

func (r recorder) ReadFile(name string) ([]byte, error) {
	if _, known := r.read[name]; !known {
		content, err := readIfItFits(r.source, name)
		if err != nil {
			return nil, err
		}
		r.read[name] = content
	}
	return r.read[name], nil
}

// readIfItFits leaves room for the weights as a device packs them.
func readIfItFits(files fs.FS, name string) ([]byte, error) {
	file, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if err := memory.Check("its "+name, info.Size()*3/2); err != nil {
		return nil, err
	}
	content := make([]byte, info.Size())
	_, err = io.ReadFull(file, content)
	return content, err
}

func (r recorder) Open(name string) (fs.File, error) {
	content, err := r.ReadFile(name)
	if err != nil {
		return nil, err
	}
	return fstest.MapFS{name: {Data: content}}.Open(name)
}

// Files returns an encoder's files as a file system. Its ReadFile makes no copy, since weights may take 500 MB.
func Files(contents map[string][]byte) fs.FS { return recorder{fstest.MapFS{}, contents} }

// loaded is an encoder that is ready to run. It lasts as long as its model does, since a server asks for one row at a time.
type loaded struct {
	network func() (*encoder.Encoder, error)
	cpu     func() (encoder.Device, error)
}

var loadedEncoders sync.Map

func remember(e *model.Encoder, load func() (*encoder.Encoder, error)) *loaded {
	l, key := &loaded{network: sync.OnceValues(load)}, weak.Make(e)
	l.cpu = sync.OnceValues(func() (encoder.Device, error) {
		network, _ := l.network()
		return transformer.New(network.Network, "")
	})
	earlier, known := loadedEncoders.LoadOrStore(key, l)
	if !known {
		runtime.AddCleanup(e, func(key any) { loadedEncoders.Delete(key) }, any(key))
	}
	return earlier.(*loaded)
}

func load(e *model.Encoder, pictures bool) (*loaded, *encoder.Encoder, error) {
	files := e.Files
	l := remember(e, func() (*encoder.Encoder, error) { return encoder.Open(Files(files)) })
	network, err := l.network()
	if err == nil && (network.Features() != e.Features || network.TakesPictures() != pictures) {
		err = fmt.Errorf("it does not give %d features of this kind of input", e.Features)
	}
	return l, network, named(e.Name, err)
}

// Picture is a picture that need not be decoded if its features are known.
type Picture struct {
	// Key is equal only for pictures whose pixels are.
	Key Key
	// Pixels returns encoder.Side² RGB pixels. It is nil for a picture that is missing, whose features are zeros.
	Pixels func() ([]byte, error)
}

// Pictures returns a row of features for each picture, and the faults of those that could not be decoded, by their index.
func (r Runner) Pictures(e *model.Encoder, pictures []Picture) (features []float32, faults map[int]error, err error) {
	l, network, err := load(e, true)
	if err != nil {
		return nil, nil, err
	}
	keys := make([]Key, len(pictures))
	for i, picture := range pictures {
		if picture.Pixels != nil {
			keys[i] = picture.Key
		}
	}
	blank := make([]byte, 3*encoder.Side*encoder.Side)
	return r.run(e, l, network, keys, encoder.Input{Pixels: blank}, func(i int) (encoder.Input, error) {
		pixels, err := pictures[i].Pixels()
		return encoder.Input{Pixels: pixels}, err
	})
}

// Tokenizer returns the function that gives a text's tokens. Any number of goroutines may call that.
func Tokenizer(e *model.Encoder) (func(text string) encoder.Input, error) {
	_, network, err := load(e, false)
	if err != nil {
		return nil, err
	}
	return network.Text, nil
}

// Texts returns a row of features for each text, which are zeros for one that has no tokens.
func (r Runner) Texts(e *model.Encoder, texts []encoder.Input) ([]float32, error) {
	l, network, err := load(e, false)
	if err != nil {
		return nil, err
	}
	keys := make([]Key, len(texts))
	for i, text := range texts {
		if len(text.Tokens) > 0 {
			tokens, _ := binary.Append(nil, binary.LittleEndian, text.Tokens)
			keys[i] = sha256.Sum256(tokens)
		}
	}
	features, _, err := r.run(e, l, network, keys, encoder.Input{Tokens: []int32{0, 0}}, func(i int) (encoder.Input, error) { return texts[i], nil })
	return features, err
}
