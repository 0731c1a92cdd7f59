package run

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

const (
	// maxRecordSize is far above any real run.json, whose longest part is the class names.
	maxRecordSize = 64 << 20
)

// ProgramVersion is written into each run.json. The command sets it when it starts.
var ProgramVersion = "(devel)"

// Record is the content of run.json.
type Record struct {
	Version int `json:"format_version"`
	// ID ties a checkpoint to its run.
	ID       string           `json:"id"`
	Program  string           `json:"program_version"`
	Device   string           `json:"device"`
	Settings recipe.Settings  `json:"settings"`
	Data     DataRecord       `json:"data"`
	Checksum dataset.Checksum `json:"data_checksum"`
	// ValidChecksum has the validation rows as its training split.
	ValidChecksum *dataset.Checksum `json:"validation_checksum,omitempty"`
	// Parameters counts the model's weights and biases.
	Parameters   int     `json:"parameters"`
	PlannedSteps int     `json:"planned_steps"`
	Results      Summary `json:"results"`
}

// DataRecord describes the data of a run.
type DataRecord struct {
	Name      string   `json:"name"`
	TrainRows int      `json:"train_rows"`
	TestRows  int      `json:"test_rows"`
	Features  int      `json:"features"`
	Classes   []string `json:"classes"`
}

// IsRun reports whether dir is a run directory.
func IsRun(dir string) bool {
	info, err := os.Stat(filepath.Join(dir, recordFile))
	return err == nil && info.Mode().IsRegular()
}

// ReadRun reads the run.json of a run directory.
func ReadRun(dir string) (*Record, error) {
	path := filepath.Join(dir, recordFile)
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no run: it has no %s", dir, recordFile)
	}
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	record, err := parseRecord(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if record.Settings.Data.Split, err = readSplit(dir); err != nil {
		return nil, err
	}
	return record, nil
}

// RecordOf returns the record of a run directory, or of the run whose model file is at path. It is nil if there is none to read.
func RecordOf(path string) *Record {
	if path = ModelPath(path); filepath.Base(path) != modelFile {
		return nil
	}
	record, _ := ReadRun(filepath.Dir(path))
	return record
}

func parseRecord(r io.Reader) (*Record, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxRecordSize))
	if err != nil {
		return nil, err
	}
	// The version comes first, since a newer file may give other keys other types.
	var head struct {
		Version int `json:"format_version"`
	}
	if err := json.Unmarshal(text, &head); err != nil {
		return nil, fmt.Errorf("the file is damaged: %w", err)
	}
	if err := checkVersion(head.Version); err != nil {
		return nil, err
	}
	var record Record
	if err := json.Unmarshal(text, &record); err != nil {
		return nil, fmt.Errorf("the file is damaged: %w", err)
	}
	Migrate(&record.Settings, record.Version)
	if err := record.Settings.Validate(); err != nil {
		// Not wrapped, since a damaged file is no mistake on the command line.
		return nil, errors.New("the settings are damaged: " + err.Error())
	}
	record.Results.Precision = record.Settings.Precision
	return &record, nil
}

func checkVersion(version int) error {
	switch {
	case version < 1:
		return errors.New("the file has no format version, so trish-gpu did not write it")
	case version > Version:
		return fmt.Errorf("the file has format version %d, and this program reads up to version %d; upgrade trish-gpu", version, Version)
	default:
		return nil
	}
}

func (r *Record) write(w io.Writer) error {
	r.Version = Version
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	stored := *r
	stored.Results = r.Results.withoutLargeMatrices()
	return encoder.Encode(stored)
}
