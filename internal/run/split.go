package run

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// saveSplit writes which rows the run holds out. A named set has no such file.
func (w *Writer) saveSplit(replace func(name string, write func(io.Writer) error) error) error {
	stored := w.Record.Settings.Data.Split
	if stored == nil {
		return nil
	}
	return replace(splitFile, func(out io.Writer) error { return json.NewEncoder(out).Encode(stored) })
}

// readSplit returns nil for a run without the file, whose split is then drawn again.
func readSplit(dir string) (stored *split.Stored, err error) {
	path := filepath.Join(dir, splitFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, ignoreMissing(err)
	}
	if err := json.Unmarshal(text, &stored); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return stored, nil
}
