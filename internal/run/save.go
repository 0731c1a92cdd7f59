package run

import (
	"cmp"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// Checkpoints by the clock come this far apart, or further if they would take over 2% of the time.
const (
	checkpointPeriod = 15 * time.Second
	checkpointShare  = 50
)

// Saved returns the checkpoint that Reopen found. It has no states if there was none.
func (w *Writer) Saved() ([]engine.State, Totals, Selection) {
	return w.saved.states, w.saved.Totals, w.saved.selection
}

// CheckpointDue reports whether the clock asks for one.
func (w *Writer) CheckpointDue() bool { return time.Now().After(w.due) }

// SaveCheckpoint leaves out the evaluation of the checkpoint's own step, and a resumed run decides
// afresh whether that one is due. So an extended run has the logs of one that was never stopped.
func (w *Writer) SaveCheckpoint(states []engine.State, sums Totals, selection Selection) error {
	began, state := time.Now(), states[0]
	// The logs come first, so that a checkpoint never marks rows that are lost.
	if err := cmp.Or(w.steps.file.Sync(), w.metrics.file.Sync()); err != nil {
		return err
	}
	c := checkpoint{
		checkpointHeader{
			RunID: w.Record.ID, Totals: sums, SquaredNorms: state.SquaredNorms,
			Parameters: len(state.Weights), Slots: len(state.Slots), Buffers: len(state.Buffers),
			StepsLog: w.steps.written, MetricsLog: w.metrics.written, Selection: selection.header(states[1:]),
		},
		states, selection,
	}
	if w.lastEvaluated == sums.Steps {
		c.MetricsLog = w.beforeLast
	}
	err := w.replace(checkpointFile, c.write)
	w.due = time.Now().Add(max(checkpointPeriod, checkpointShare*time.Since(began)))
	return err
}
