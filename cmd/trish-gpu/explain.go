package main

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/explain"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/score"
)

// explanation is the output of explain.
type explanation struct {
	explain.Ranking
	Words []explain.Telling `json:"words,omitempty"`
}

func newExplainCommand() *cobra.Command {
	var f evalOptions
	cmd := &cobra.Command{
		Use:   "explain RUN [PATH]",
		Short: "Rank the columns that a model goes by",
		Long: `Shuffle each column among the run's test rows, five times, and print how much worse
the model scores. For a column of text, also list each class's telling words.

PATH is a labelled file to take the rows from instead. RUN may then be a model file.
Columns that repeat each other share their importance, so each may seem to matter little.`,
		Example: `  trish-gpu explain my-run
  trish-gpu explain model.safetensors new-rows.csv --json`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.takePath(cmd, args); err != nil {
				return err
			}
			e, err := f.explain(cmd, args[0])
			if err != nil {
				return err
			}
			if f.asJSON {
				return printJSON(cmd, e)
			}
			return printf(cmd, "%s", e)
		},
	}
	f.runFlags = newRunFlags(cmd)
	f.addSections(dataFlags)
	f.add("eval-samples", "read at most so many `rows` (default: up to 5,000, as time allows)")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the results as one JSON object")
	return cmd
}

func (f evalOptions) explain(cmd *cobra.Command, path string) (explanation, error) {
	request, err := f.scoringRequest(path)
	if err != nil {
		return explanation{}, err
	}
	console := newConsole(cmd)
	defer console.clear()
	file, data, err := f.load(cmd.Context(), path, request, console)
	if err != nil {
		return explanation{}, err
	}
	// That is about ten seconds of one core.
	const operations = 5e11
	data = data.Known().Part(request.Data, cmp.Or(request.EvalSamples, explain.Rows(file, data.Split, operations)))
	return rundata.Interruptible(cmd.Context(), func() (e explanation, err error) {
		scorer := score.OnCPU(file)
		if e.Ranking, err = explain.Rank(scorer, data.Split); err == nil {
			e.Words, err = explain.TellingWords(scorer, e.Ranking, data.Cells)
		}
		return e, err
	})
}

func (e explanation) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "The %s on %d rows is %s. Shuffling a column raises it by:\n\n", e.Measure, e.Rows, formatDigits(e.Unshuffled, 4))
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, c := range e.Columns[:min(len(e.Columns), mostListed)] {
		const longestBar = 30
		bar := 0
		if c.Importance > 0 {
			bar = int(longestBar*c.Importance/e.Columns[0].Importance + 0.5)
		}
		fmt.Fprintf(w, "%s\t%s\t± %s\t%s\n", classLabel(c.Name), formatDigits(c.Importance, 3), formatDigits(c.Spread, 2), strings.Repeat("█", bar))
	}
	if more := len(e.Columns) - mostListed; more > 0 {
		fmt.Fprintf(w, "and %d more, which --json lists\n", more)
	}
	for i, t := range e.Words {
		if i == 0 || t.Column != e.Words[i-1].Column {
			fmt.Fprintf(w, "\nTelling words in %s:\n", classLabel(t.Column))
		}
		fmt.Fprintf(w, "%s\t%s\n", classLabel(t.For), strings.Join(t.Words, ", "))
	}
	_ = w.Flush() // A strings.Builder never fails.
	return text.String()
}
