package run

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// chunkBytes is the length of each chunk that is read of a long log.
const chunkBytes = 16 << 10

// SampleSteps reads the steps.csv of a run directory, within about mostBytes. Of a longer log it reads
// evenly spaced chunks, with the first row and the last, and says so.
func SampleSteps(dir string, mostBytes int64) (steps []Step, sampled bool, err error) {
	return sampleLog(filepath.Join(dir, stepsFile), mostBytes, parseStep, stepsHeader)
}

// SampleMetrics is SampleSteps for metrics.csv.
func SampleMetrics(dir string, mostBytes int64) (metrics []Metric, sampled bool, err error) {
	return sampleLog(filepath.Join(dir, metricsFile), mostBytes, parseMetric, metricsHeader, validatedHeader)
}

func sampleLog[T any](path string, mostBytes int64, parse func([]float64) (T, error), headers ...string) (rows []T, sampled bool, err error) {
	chunks := max(mostBytes/chunkBytes, 2)
	info, err := os.Stat(path)
	if err != nil || info.Size() <= chunks*chunkBytes {
		rows, err = readLog(path, parse, headers...)
		return rows, false, err
	}
	text, err := readChunks(path, info.Size(), chunks)
	if err != nil {
		return nil, false, err
	}
	if rows, err = parseLog(bytes.NewReader(text), parse, headers...); err != nil {
		return nil, false, fmt.Errorf("%s, of which only a sample was read: %w", path, err)
	}
	return rows, true, nil
}

// readChunks returns the whole lines in each chunk.
func readChunks(path string, size, chunks int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, buffer := make([]byte, 0, chunks*chunkBytes), make([]byte, chunkBytes)
	for i := range chunks {
		n, err := file.ReadAt(buffer, (size-chunkBytes)*i/(chunks-1))
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		lines := buffer[:bytes.LastIndexByte(buffer[:n], '\n')+1]
		if i > 0 {
			lines = lines[bytes.IndexByte(lines, '\n')+1:]
		}
		text = append(text, lines...)
	}
	return text, nil
}
