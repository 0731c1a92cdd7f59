package run

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// A checkpoint file is, with numbers in little-endian order: the magic, the version and the
// header's length as uint32, the header as JSON, the weights and then each of the optimizer's
// vectors and the buffers as float32, the same for each fold, the networks of the Selection, and the CRC-32C of all that as uint32.
const (
	checkpointMagic  = "TRISHCKP"
	checkpointPrefix = len(checkpointMagic) + 8
	maxHeaderSize    = 1 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Totals sums up the steps so far. The sampler's position follows from Samples.
type Totals struct {
	Steps     int     `json:"steps"`
	Samples   int64   `json:"samples"`
	LastBatch int     `json:"last_batch_size"`
	Norms     float64 `json:"sum_of_norms"`
	Cases     [3]int  `json:"cases"`
	Seconds   float64 `json:"seconds"`
}

// Add counts a step.
func (t *Totals) Add(step Step) {
	t.Steps, t.Samples, t.LastBatch, t.Norms = t.Steps+1, t.Samples+int64(step.Samples), step.Samples, t.Norms+step.Norm
	if step.Case != 0 {
		t.Cases[step.Case-1]++
	}
}

// Rate returns the samples in a second of steps, or 0 before the first.
func (t *Totals) Rate() float64 {
	if t.Seconds == 0 {
		return 0
	}
	return float64(t.Samples) / t.Seconds
}

type checkpointHeader struct {
	RunID string `json:"run_id"`
	Totals
	SquaredNorms float64 `json:"sum_of_squared_norms"`
	Parameters   int     `json:"parameters"`
	Slots        int     `json:"optimizer_vectors"`
	Buffers      int     `json:"buffers,omitempty"`
	// StepsLog and MetricsLog mark where the logs continue.
	StepsLog   logMark          `json:"steps_log"`
	MetricsLog logMark          `json:"metrics_log"`
	Selection  *selectionHeader `json:"selection,omitempty"`
}

// checkpoint is all that a run needs to continue bit for bit.
type checkpoint struct {
	checkpointHeader
	// states has the run's own network, and then each fold's.
	states    []engine.State
	selection Selection
}

func (c *checkpoint) dropValues() { c.states, c.selection = nil, Selection{} }

// eachVector visits the vectors in the order of the file, each with its length.
func (c *checkpoint) eachVector(visit func(vector *[]float32, length int)) {
	for n := range c.states {
		s := &c.states[n]
		visit(&s.Weights, c.Parameters)
		for i := range s.Slots {
			visit(&s.Slots[i], c.Parameters)
		}
		visit(&s.Buffers, c.Buffers)
	}
	for _, networks := range [][]Values{c.selection.Smoothed, c.selection.Best.Networks} {
		for i := range networks {
			visit(&networks[i].Weights, c.Parameters)
			visit(&networks[i].Buffers, c.Buffers)
		}
	}
}

// layOut gives the checkpoint the empty vectors that its header describes, if they take so many bytes.
func (c *checkpoint) layOut(size int) bool {
	h := cmp.Or(c.Selection, &selectionHeader{})
	if c.Steps < 0 || c.Samples < 0 || c.Parameters < 1 || min(c.Slots, c.Buffers, h.Smoothed, h.BestNetworks) < 0 {
		return false
	}
	// Floating point is exact at any real size, and cannot overflow.
	states, network := float64(1+len(h.FoldNorms)), float64(c.Parameters)+float64(c.Buffers)
	if 4*(states*(network+float64(c.Slots)*float64(c.Parameters))+(float64(h.Smoothed)+float64(h.BestNetworks))*network) != float64(size) {
		return false
	}
	for _, norms := range append([]float64{c.SquaredNorms}, h.FoldNorms...) {
		c.states = append(c.states, engine.State{Slots: make([][]float32, c.Slots), Steps: c.Steps, Samples: c.Samples, SquaredNorms: norms})
	}
	c.selection = Selection{Smoothed: make([]Values, h.Smoothed), Best: h.Best}
	c.selection.Best.Networks = make([]Values, h.BestNetworks)
	return true
}

func (c *checkpoint) write(w io.Writer) error {
	header, err := json.Marshal(c.checkpointHeader)
	if err != nil {
		return err
	}
	sum := crc32.New(castagnoli)
	summed := io.MultiWriter(w, sum)
	block := binary.LittleEndian.AppendUint32([]byte(checkpointMagic), Version)
	block = binary.LittleEndian.AppendUint32(block, uint32(len(header)))
	if _, err := summed.Write(append(block, header...)); err != nil {
		return err
	}
	var vectors [][]float32
	c.eachVector(func(vector *[]float32, _ int) { vectors = append(vectors, *vector) })
	for _, vector := range vectors {
		for part := range slices.Chunk(vector, 1<<16) {
			block, _ = binary.Append(block[:0], binary.LittleEndian, part) // Numbers cannot fail.
			if _, err := summed.Write(block); err != nil {
				return err
			}
		}
	}
	return binary.Write(w, binary.LittleEndian, sum.Sum32())
}

// loadCheckpoint returns nil if the run has no checkpoint yet.
func loadCheckpoint(dir string) (*checkpoint, error) {
	path := filepath.Join(dir, checkpointFile)
	if err := memory.CheckFile(path, 2); err != nil {
		return nil, err
	}
	content, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	c, err := parseCheckpoint(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func parseCheckpoint(content []byte) (*checkpoint, error) {
	damaged := func(how string) error {
		return fmt.Errorf("the checkpoint is damaged: %s; delete it, and --resume trains again from the first step", how)
	}
	if len(content) < checkpointPrefix+crc32.Size || !bytes.HasPrefix(content, []byte(checkpointMagic)) {
		return nil, damaged("it does not begin as a checkpoint does")
	}
	if err := checkVersion(int(binary.LittleEndian.Uint32(content[len(checkpointMagic):]))); err != nil {
		return nil, err
	}
	end := len(content) - crc32.Size
	if crc32.Checksum(content[:end], castagnoli) != binary.LittleEndian.Uint32(content[end:]) {
		return nil, damaged("its checksum does not match")
	}
	headerSize := int64(binary.LittleEndian.Uint32(content[checkpointPrefix-4:]))
	body := content[checkpointPrefix:end]
	var c checkpoint
	if headerSize > int64(min(len(body), maxHeaderSize)) || json.Unmarshal(body[:headerSize], &c.checkpointHeader) != nil {
		return nil, damaged("its header is unreadable")
	}
	if body = body[headerSize:]; !c.layOut(len(body)) {
		return nil, damaged("its header does not fit its length")
	}
	c.eachVector(func(vector *[]float32, length int) {
		*vector = make([]float32, length)
		_, _ = binary.Decode(body, binary.LittleEndian, *vector) // layOut has checked the length.
		body = body[4*length:]
	})
	return &c, nil
}
