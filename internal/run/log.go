package run

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strconv"

	"github.com/trish-gpu/trish-gpu/trish"
)

const (
	stepsHeader     = "step,loss,grad_norm,case,step_length,batch_size,alpha,gamma1,gamma2\n"
	metricsHeader   = "step,epoch,train_loss,train_accuracy,test_loss,test_accuracy\n"
	validatedHeader = "step,epoch,train_loss,train_accuracy,test_loss,test_accuracy,validation_loss,validation_accuracy\n"
)

func (r *Record) metricsHeader() string {
	if r.Settings.Validates() {
		return validatedHeader
	}
	return metricsHeader
}

// logMark identifies the beginning of a log.
type logMark struct {
	Size int64  `json:"size"`
	CRC  uint32 `json:"crc32c"`
}

// logFile is a CSV file that only grows.
type logFile struct {
	file *os.File
	// written covers all that flush has written. pending is what it has not.
	written logMark
	pending []byte
	// paramsText is params as text. Most runs never change it.
	params     trish.Params
	paramsText []byte
}

// check fails unless the file at path begins with what m covers.
func (m logMark) check(path string) error {
	if m.Size == 0 {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("the run cannot continue without its log: %w", err)
	}
	defer func() { _ = file.Close() }()
	sum := crc32.New(castagnoli)
	_, err = io.CopyN(sum, file, m.Size)
	if errors.Is(err, io.EOF) || err == nil && sum.Sum32() != m.CRC {
		return fmt.Errorf("%s was cut or edited after the checkpoint was saved; put it back, or delete %s to train again from the first step", path, checkpointFile)
	}
	return err
}

// openLog continues a log from a mark, dropping the rows after it. The zero mark starts it anew.
func openLog(path, header string, from logMark) (*logFile, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	l := &logFile{file: file, written: from}
	if from.Size == 0 {
		l.pending = []byte(header)
	}
	if err = file.Truncate(from.Size); err == nil {
		err = l.flush()
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return l, nil
}

// flush writes whole rows only: after a failure it takes back the part that got through.
func (l *logFile) flush() error {
	if _, err := l.file.WriteAt(l.pending, l.written.Size); err != nil {
		_ = l.file.Truncate(l.written.Size)
		return err
	}
	l.written = logMark{l.written.Size + int64(len(l.pending)), crc32.Update(l.written.CRC, castagnoli, l.pending)}
	l.pending = l.pending[:0]
	return nil
}

func (l *logFile) addStep(s Step) {
	if s.Params != l.params {
		l.params, l.paramsText = s.Params, appendFloats(l.paramsText[:0], s.Alpha, s.Gamma1, s.Gamma2)
	}
	row := strconv.AppendInt(l.pending, int64(s.Step), 10)
	row = appendFloats(row, s.Loss, s.Norm)
	row = strconv.AppendInt(append(row, ','), int64(s.Case), 10)
	row = appendFloats(row, s.Length)
	row = strconv.AppendInt(append(row, ','), int64(s.Samples), 10)
	l.pending = append(append(row, l.paramsText...), '\n')
}

func (l *logFile) addMetric(m Metric) {
	row := strconv.AppendInt(l.pending, int64(m.Step), 10)
	row = appendFloats(row, m.Epoch, m.Train.Loss, m.Train.Accuracy, m.Test.Loss, m.Test.Accuracy)
	if v := m.Validation; v != nil {
		row = appendFloats(row, v.Loss, v.Accuracy)
	}
	l.pending = append(row, '\n')
}

// appendFloats appends each value after a comma, in the fewest digits that read back exactly.
func appendFloats(row []byte, values ...float64) []byte {
	for _, v := range values {
		row = strconv.AppendFloat(append(row, ','), v, 'g', -1, 64)
	}
	return row
}
