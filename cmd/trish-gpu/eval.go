package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/train"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// evalOptions are the flags of eval.
type evalOptions struct {
	*runFlags
	decision *decisionFlags
	asJSON   bool
	mistakes string
}

func newEvalCommand() *cobra.Command {
	var f evalOptions
	cmd := &cobra.Command{
		Use:   "eval MODEL [PATH]",
		Short: "Score a model on labelled data",
		Long: `Print a model's accuracy beside that of the commonest class, its loss, balanced accuracy
and AUC, each class's precision and recall, and the confusion matrix. For a quantity,
print its RMSE, MAE and R². MODEL is a model file or a run directory.

PATH, or --test, is a file or a folder to score whole. --dataset scores the test split
of a named set, and --train alone scores the part that training holds out. With none of
these, a run directory is scored on its own test data, unless that has changed, and a
model file on mnist-sample.

A safetensors file from PyTorch does not name its layers: they are those of the
preset, or of --model.`,
		Example: `  trish-gpu eval my-run
  trish-gpu eval my-run/model.safetensors new-rows.csv --mistakes wrong.csv
  trish-gpu eval torch.safetensors --dataset mnist --model dense128,relu --json`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.takePath(cmd, args); err != nil {
				return err
			}
			return f.eval(cmd, args[0])
		},
	}
	f.runFlags = newRunFlags(cmd)
	f.addSections(dataFlags | recipe.Device)
	f.addGroups(recipe.Network)
	f.add("seed", "the seed of the held-out part, as given to train")
	f.add("eval-samples", "")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the results as one JSON object")
	cmd.Flags().StringVar(&f.mistakes, "mistakes", "", "write the wrong answers to this CSV `file`, the worst first")
	f.decision = addDecisionFlags(cmd)
	return cmd
}

// takePath makes a second argument the value of --test.
func (f evalOptions) takePath(cmd *cobra.Command, args []string) error {
	if len(args) < 2 {
		return nil
	}
	if f.Has("test") {
		return usage.Errorf("give PATH or --test, not both")
	}
	return cmd.Flags().Set("test", args[1])
}

func (f evalOptions) eval(cmd *cobra.Command, path string) error {
	request, err := f.scoringRequest(path)
	s := request.Settings
	if err = cmp.Or(err, f.decision.check()); err != nil {
		return err
	}
	if cmd.Flags().Changed("mistakes") {
		if err := checkMistakesPath(f.mistakes, path, s.Data); err != nil {
			return err
		}
	}
	console := newConsole(cmd)
	defer console.clear()
	file, data, err := f.load(cmd.Context(), path, request, console)
	if err != nil {
		return err
	}
	warnIfStale(console, path)
	if err := cmp.Or(train.CheckGivenModel(request, file), f.decision.setThreshold(file)); err != nil {
		return err
	}
	data = data.Part(s.Data, cmp.Or(s.EvalSamples, data.Len()))
	e, err := train.Evaluate(cmd.Context(), file, data.Split, s, f.decision.mirrored, console.listener())
	if err != nil {
		return err
	}
	if rows := rundata.Unseen[int](data.Split, data.Seen); len(rows) > 0 {
		unseen, err := train.Evaluate(cmd.Context(), file, data.Subset(rows), s, f.decision.mirrored, rundata.Listener{})
		if err != nil {
			return err
		}
		e.Unseen = &run.HeldOut{Loss: unseen.TestLoss, Accuracy: unseen.TestAccuracy, Evaluated: unseen.Samples, Errors: (*metrics.Errors)(unseen.TestErrors)}
	}
	e.TestSeen = len(data.Seen)
	if f.mistakes != "" {
		listed, err := writeMistakes(f.mistakes, e.Tally, data)
		if err != nil {
			return err
		}
		console.linef("%s lists the mistakes: %d in %d samples.", f.mistakes, listed, e.Samples)
	}
	// The warnings come last, where they are read.
	errors := (*metrics.Errors)(e.TestErrors)
	defer console.warn(slices.Concat(e.Scores.Warnings(), errors.Warnings(), e.Copies.Warnings()))
	if f.asJSON {
		return printJSON(cmd, e)
	}
	if errors != nil {
		return printf(cmd, "%sSamples        %d\n", errorRows("Test ", errors), e.Samples)
	}
	return printf(cmd, "Test accuracy  %.2f%%\n%sTest loss      %s\nSamples        %d\n%s",
		100*e.TestAccuracy, scoreRows(e.Scores), formatLoss(float64(e.TestLoss)), e.Samples, classTable(e.Scores))
}

// scoringRequest has the source of the test data. A run brings its own, unless other is given.
func (f evalOptions) scoringRequest(path string) (recipe.Request, error) {
	request, err := f.given()
	if err != nil {
		return request, err
	}
	if request.Has("dataset", "train", "test") || !run.IsRun(path) {
		// Weights that do not describe themselves are taken as --init takes them.
		request.Init = path
		source, err := request.Source()
		request.Data = source
		return request, cmp.Or(err, request.CheckSource(source), source.Read.Validate())
	}
	record, err := run.ReadRun(path)
	if err != nil {
		return request, err
	}
	request.Data = request.Over(recipe.Settings{Data: rundata.TestSource(record.Settings.Data)}).Data
	if request.Has("seed") {
		request.Data.Read.Seed = request.Seed
	}
	return request, cmp.Or(request.CheckSource(request.Data), request.Data.Read.Validate())
}

// load reads the model and its test data, and keeps a run's training rows from passing for test rows.
func (f evalOptions) load(ctx context.Context, path string, request recipe.Request, console *console) (*model.File, *rundata.TestData, error) {
	// A model file may have no record, and a run with a damaged one can still score other data.
	record := run.RecordOf(path)
	ownData := record != nil && run.IsRun(path) && !slices.ContainsFunc([]string{"dataset", "train", "test"}, f.Has)
	if ownData && record.Data.TestRows == 0 {
		return nil, nil, fmt.Errorf("the run in %s has no test data, since it trained on every row (--holdout 0); name a labelled file or folder after it", path)
	}
	if record != nil {
		request.Data.Split = record.Learnt(path)
	}
	file, data, err := train.LoadForTest(ctx, path, request, console.listener())
	if err != nil || record == nil {
		return file, data, err
	}
	if ownData {
		if err := data.CheckUnchanged(ctx, record, request.Data); err != nil {
			return nil, nil, fmt.Errorf("%w. So the run's test data is lost; to score a file as it is now, give it as --test", err)
		}
	}
	if slices.ContainsFunc([]string{"train", "seed", "holdout", "group", "time"}, f.Has) && data.HoldsOutOtherRows(record) {
		console.linef("Warning: these are not the rows that the run held out, so it may have trained on some. It had --seed %d.", record.Settings.Data.Read.Seed)
	}
	if data.HasTrainingRowsOf(record) {
		console.linef("Warning: the model was trained on this data, so it will do worse on new rows than these figures say.")
	}
	return file, data, nil
}

// warnIfStale warns of a run directory whose model is older than its last steps.
func warnIfStale(c *console, path string) {
	if record, err := run.ReadRun(path); err == nil && record.Results.Status != run.Done {
		c.linef("Warning: the run in %s has the status %s. Its model is from the last time that it finished.", path, record.Results.Status)
	}
}
