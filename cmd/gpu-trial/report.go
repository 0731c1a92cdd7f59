//go:build gpu

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
)

const reportFile, tableFile = "gpu-trial.json", "gpu-trial.txt"

// report is the JSON file.
type report struct {
	FormatVersion int    `json:"format_version"`
	Program       string `json:"program"`
	GPUs          string `json:"nvidia_smi"`
	gpuFacts
	// Rehearsal says that the device was the stand-in driver, so that no time here is a GPU's.
	Rehearsal bool    `json:"rehearsal"`
	Rates     []rates `json:"rates"`
	Parts     []part  `json:"parts"`
}

// rates has one contender's samples a second on one network, in each round.
type rates struct {
	Network string    `json:"network"`
	Name    string    `json:"name"`
	Rounds  []float64 `json:"samples_per_second"`
}

// The outcomes of a part.
const (
	passed    = "ok"
	failed    = "FAILED"
	skipped   = "skipped"
	outOfTime = "out of time"
	stopped   = "stopped"
	// unfinished is a sanitizer's run that found nothing in the time that it had.
	unfinished = "unfinished"
)

type part struct {
	Name    string          `json:"name"`
	Status  string          `json:"status"`
	Summary string          `json:"summary"`
	Seconds float64         `json:"seconds"`
	Output  json.RawMessage `json:"output,omitempty"`
	Log     string          `json:"log,omitempty"`
	// minor leaves a part that passed out of the table, which has its rates.
	minor bool
}

// save replaces the report's files, so that they are whole at any time.
func (r *report) save(folder string) error {
	r.FormatVersion = 1
	return cmp.Or(atomicfile.Write(filepath.Join(folder, reportFile), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}), atomicfile.Write(filepath.Join(folder, tableFile), func(w io.Writer) error {
		_, err := io.WriteString(w, r.table())
		return err
	}))
}

func (r *report) addRate(network, name string, measured rate) error {
	if !(measured.SamplesPerSecond > 0) {
		return fmt.Errorf("%s has no rate: %s", name, measured.Error)
	}
	i := slices.IndexFunc(r.Rates, func(known rates) bool { return known.Network == network && known.Name == name })
	if i < 0 {
		// A network's contenders stay together.
		for i = len(r.Rates); i > 0 && r.Rates[i-1].Network != network; {
			i--
		}
		i = cmp.Or(i, len(r.Rates))
		r.Rates = slices.Insert(r.Rates, i, rates{Network: network, Name: name})
	}
	r.Rates[i].Rounds = append(r.Rates[i].Rounds, measured.SamplesPerSecond)
	return nil
}

func (r *report) failures() (n int) {
	for _, p := range r.Parts {
		if p.Status == failed || p.Status == outOfTime {
			n++
		}
	}
	return n
}

func (r *report) table() string {
	var text strings.Builder
	if r.Rehearsal {
		text.WriteString("\nThis is a rehearsal with small networks, on the stand-in driver and the CPU. No time below is a GPU's.\n")
	}
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nPart\tResult\t")
	said := map[string]bool{}
	for _, p := range r.Parts {
		summary, _, _ := strings.Cut(p.Summary, "\n")
		if len(summary) > 40 && p.Status != passed && said[summary] {
			summary = "as above"
		}
		if said[summary] = true; !p.minor || p.Status != passed {
			fmt.Fprintf(table, "%s\t%s\t%s\n", p.Name, p.Status, summary)
		}
	}
	for i, contender := range r.Rates {
		if i == 0 || contender.Network != r.Rates[i-1].Network {
			fmt.Fprintf(table, "\n%s\tSamples a second\tRange\n", contender.Network)
		}
		sorted := slices.Sorted(slices.Values(contender.Rounds))
		fmt.Fprintf(table, "%s\t%.0f\t%.0f to %.0f\n", contender.Name, sorted[len(sorted)/2], sorted[0], sorted[len(sorted)-1])
	}
	_ = table.Flush() // A Builder cannot fail.
	return text.String()
}
