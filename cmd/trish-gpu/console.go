package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/study"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
)

const (
	// A terminal's bar is redrawn at most this often, and a log gets a line this often.
	redrawPeriod = 50 * time.Millisecond
	plainPeriod  = 10 * time.Second
	// The bar counts in thousandths, whatever it measures.
	barUnits = 1000
	// barFrame is what the bar takes besides its blocks and its text: the percentage, spaces and ends.
	barFrame               = 11
	minBarWidth, barBlocks = 5, 24
)

// console writes notes and progress to standard error: a bar on a terminal, and plain lines
// elsewhere. It uses no colour, so NO_COLOR has nothing to turn off.
type console struct {
	out io.Writer
	// terminal is nil where out is none. The bar goes to it directly, since it is drawn with control characters.
	terminal *os.File
	// process is nil in a test that calls a command.
	process *process

	mu sync.Mutex
	// bar is nil while none is shown.
	bar      *progressbar.ProgressBar
	barWidth int
	shown    time.Time
}

func newConsole(cmd *cobra.Command) *console {
	c := &console{out: cmd.ErrOrStderr(), shown: time.Now()}
	if ctx := cmd.Context(); ctx != nil {
		c.process, _ = ctx.Value(processKey{}).(*process)
	}
	if c.process != nil && c.process.stderr.isTerminal() && os.Getenv("TERM") != "dumb" {
		c.terminal = c.process.stderr.file
	}
	return c
}

// listener prints notes and the progress of downloads.
func (c *console) listener() rundata.Listener {
	return rundata.Listener{Note: func(line string) { c.linef("%s", line) }, Download: c.download, Encoding: c.encoding}
}

func (c *console) linef(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.removeBar()
	c.shown = time.Now()
	fmt.Fprintln(c.out, fmt.Sprintf(format, args...))
}

// clear removes the bar. Call it before anything else is printed.
func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.removeBar()
}

func (c *console) removeBar() {
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
}

// progress shows how much of a job is done, from 0 to 1. If the reader of the output has gone, it stops
// the job. A job that has come this far has something to save, which an earlier stop would rob it of.
func (c *console) progress(done float64, format string, args ...any) {
	if c.process != nil && c.process.unheard() {
		c.process.cancel(study.ErrHangUp)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if since := time.Since(c.shown); c.terminal == nil && since < plainPeriod || c.bar != nil && since < redrawPeriod {
		return
	}
	c.shown = time.Now()
	text := fmt.Sprintf(format, args...)
	if c.terminal == nil {
		fmt.Fprintln(c.out, text)
		return
	}
	// A line that wraps cannot be redrawn, so the bar shrinks and then the text is cut.
	columns, _, err := term.GetSize(int(c.terminal.Fd()))
	if err != nil || columns == 0 {
		columns = 80
	}
	runes := []rune(termtext.Escape(text))
	runes = runes[:min(len(runes), max(columns-barFrame-minBarWidth, 0))]
	if width := max(min(columns-barFrame-len(runes), barBlocks), 1); c.bar == nil || width < c.barWidth {
		c.removeBar()
		c.barWidth = width
		c.bar = progressbar.NewOptions(barUnits, progressbar.OptionSetWriter(c.terminal), progressbar.OptionSetWidth(width),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
	}
	// A full bar would count as finished, and could no longer be cleared.
	_ = c.bar.Set(min(int(done*barUnits), barUnits-1))
	c.bar.Describe(string(runes))
}

func (c *console) encoding(p encoder.Progress) {
	c.progress(float64(p.Done)/float64(p.Total), "encoding %d/%d  %v left", p.Done, p.Total, p.Left.Round(time.Second))
	if p.Done == p.Total {
		c.clear()
	}
}

func (c *console) download(p dataset.Progress) {
	const megabyte = 1e6
	if p.Total <= 0 {
		c.progress(0, "%s  %.1f MB", p.File, float64(p.Done)/megabyte)
		return
	}
	c.progress(float64(p.Done)/float64(p.Total), "%s  %.1f of %.1f MB", p.File, float64(p.Done)/megabyte, float64(p.Total)/megabyte)
	if p.Done == p.Total {
		c.clear()
	}
}
