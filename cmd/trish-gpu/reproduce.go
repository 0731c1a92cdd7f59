package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/study"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

type reproduceCommand struct {
	studyFlags
	tune bool
}

func newReproduceCommand() *cobra.Command {
	var c reproduceCommand
	cmd := &cobra.Command{
		Use:   "reproduce " + strings.Join(study.PaperNames(), "|"),
		Short: "Repeat the paper's experiments",
		Long: `Repeat one of the paper's experiments, or all: ten runs each of TRish and of plain SG from
one starting point, the paper's figures, and a table of our values beside the printed ones.
It first says how long that will take.

The parameters are those that the paper states, but for cifar10, where they are our
inference. --tune finds them again on the paper's grid, and selects on the test set as
the paper does. 'all' goes on past a data set that it cannot get, and then exits with 1.` + studyHelp,
		Example: `  trish-gpu reproduce a1a
  trish-gpu reproduce w1a --tune
  trish-gpu reproduce mnist --runs 3
  trish-gpu reproduce all --out paper --slurm`,
		ValidArgs: study.PaperNames(),
		RunE:      c.reproduce,
	}
	c.run, cmd.Flags().SortFlags = newRunFlags(cmd), false
	cmd.Flags().BoolVar(&c.tune, "tune", false, "search the paper's grid, in place of its stated parameters")
	c.run.addGroups(recipe.Download)
	c.run.add("seed", "the seed of the starting point and of the first run")
	c.bindStudy(cmd, 10, study.OnTest, study.ByAccuracy)
	return cmd
}

func (c *reproduceCommand) reproduce(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return usage.Errorf("name one experiment: %s", strings.Join(study.PaperNames(), ", "))
	}
	experiments, err := study.Experiments(args[0])
	if err != nil {
		return err
	}
	for _, name := range []string{"select", "select-by", "validation", "search-steps", "search-samples"} {
		if cmd.Flags().Changed(name) && !c.tune {
			return usage.Errorf("--%s needs --tune", name)
		}
	}
	base, err := c.baseDesign()
	if err != nil {
		return err
	}
	designs := make([]study.Design, len(experiments))
	for i, experiment := range experiments {
		if designs[i], err = experiment.Design(base, c.tune); err != nil {
			return err
		}
	}
	r, err := c.runner(cmd)
	if err != nil {
		return err
	}
	if len(designs) == 1 {
		return r.runOne(designs[0])
	}
	if err := r.chooseDir("reproduce"); err != nil {
		return err
	}
	collection, err := study.OpenCollection(cmd.Context(), r.out, experiments)
	if err != nil {
		return err
	}
	return r.runCollection(collection, designs)
}

// collectionOutput is what --json prints for several experiments.
type collectionOutput struct {
	Studies []*study.Outcome `json:"studies"`
	// Missing names the data sets that could not be read.
	Missing []string `json:"missing"`
	Report  string   `json:"report"`
}

func (r *studyRunner) runCollection(collection study.Collection, designs []study.Design) error {
	studies, missing, err := r.openCollection(collection, designs)
	if err != nil {
		return err
	}
	output := collectionOutput{Studies: []*study.Outcome{}, Missing: missing}
	for _, s := range studies {
		outcome, err := r.finish(s)
		if err == nil && !r.asJSON {
			err = printf(r.cmd, "%s\n", outcome)
		}
		if err != nil {
			return err
		}
		output.Studies = append(output.Studies, outcome)
	}
	if output.Report, err = collection.WriteReport(r.cmd.Context()); err != nil {
		return err
	}
	r.view.linef("Report: %s", output.Report)
	if r.asJSON {
		err = printJSON(r.cmd, output)
	}
	if err == nil && len(missing) > 0 {
		err = fmt.Errorf("no data for %s. Get the files as described above, and repeat the command with --out %s: only what is missing will run",
			strings.Join(missing, ", "), termtext.Command(r.out))
	}
	return cmp.Or(err, r.rescued)
}

// openCollection reads all the data before any trial runs, so that the estimate covers everything.
func (r *studyRunner) openCollection(collection study.Collection, designs []study.Design) (studies []*study.Study, missing []string, err error) {
	ctx := r.cmd.Context()
	var total study.Estimate
	var data *rundata.Data
	missing = []string{}
	for _, design := range designs {
		name := design.Request.Data.Dataset
		if slices.Contains(missing, name) {
			continue
		}
		if data == nil || data.Source.Dataset != name {
			if data, err = load(ctx, *design.Request, r.view.listener()); ctx.Err() != nil {
				return nil, nil, ctx.Err()
			} else if err != nil {
				r.view.linef("Skipping %s: %v", name, err)
				missing = append(missing, name)
				continue
			}
		}
		s, err := study.New(design, data, collection.Dir(design.Experiment))
		if err != nil {
			return nil, nil, err
		}
		estimate, err := r.open(s, collection.Dir(design.Experiment))
		if err != nil {
			return nil, nil, err
		}
		studies, total = append(studies, s), total.Plus(estimate)
	}
	if len(studies) > 1 {
		r.view.linef("In all: %s.", total)
	}
	return studies, missing, nil
}
