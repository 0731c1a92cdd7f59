package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/study"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// studyFlags are what tune, compare and reproduce share.
type studyFlags struct {
	run        *runFlags
	design     study.Design
	optimizers []string

	options          study.Options
	slurm            study.Slurm
	shard, out       string
	useSlurm, asJSON bool
}

// bindTraining adds the flags of a study on any data, with any optimizers.
func (f *studyFlags) bindTraining(cmd *cobra.Command, optimizers ...string) {
	flags := cmd.Flags()
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "optimizer" {
			return "optimizers"
		}
		return pflag.NormalizedName(name)
	})
	f.run = newRunFlags(cmd)
	f.run.addSections(dataFlags | modelFlags | recipe.Schedules | recipe.Length)
	flags.Lookup("steps").Usage = "steps in a run, in place of --epochs"
	flags.Lookup("seed").Usage = "the seed of the first run and of the held-out part"
	flags.Lookup("schedule").Usage = "the `kind` of decay of alpha, for every optimizer (default linear, or constant in a preset)"
	sampling := flags.Lookup("sampling")
	sampling.Usage = "the `way` to draw batches: continuous (the default, with no short batch), shuffle, replace, sequential"
	f.run.add("weight-decay", "add this multiple of the weights to the gradient, for every optimizer")
	f.run.addGroups(recipe.Precision)
	flags.StringSliceVar(&f.optimizers, "optimizers", optimizers, "a `list` of optimizers, each as NAME[:OPTION]...")
}

// bindStudy adds the flags of the search and the runs, and those that say where trials run.
func (f *studyFlags) bindStudy(cmd *cobra.Command, runs int, selectOn, selectBy string) {
	flags, search := cmd.Flags(), &f.design.Search
	flags.IntVar(&f.design.Runs, "runs", runs, "the `number` of runs of each optimizer, each with its own seed; a greater one extends a study")
	flags.StringVar(&search.On, "select", selectOn, "the `split` on which the search selects: validation, or test as in the paper")
	flags.StringVar(&search.By, "select-by", selectBy, "the `measure` by which it selects: accuracy or loss")
	flags.Float64Var(&search.Validation, "validation", 0.2, "the `fraction` of the training data that the search holds out")
	flags.IntVar(&search.Steps, "search-steps", 0, "end each trial of the search after so many `steps` (default: as long as a run)")
	flags.IntVar(&search.Samples, "search-samples", 0, "score a trial of the search on at most so many `samples`")
	flags.IntVar(&f.design.CurvePoints, "curve-points", 30, "about how many `times` a run is evaluated for its curves")
	flags.IntVar(&f.design.CurveSamples, "curve-samples", 0, "the most `samples` behind a point of a curve (default: all, and 2000 for a CNN)")

	flags.StringVar(&f.options.Device, "device", device.Auto, "the `devices`: auto, cpu, cuda for every GPU, or a list like cuda:0,cuda:2")
	flags.IntVar(&f.options.Threads, "threads", 0, "the CPU threads for all trials together, or for each Slurm task (default: every core, or 1)")
	flags.IntVar(&f.options.Jobs, "jobs", 0, "the `number` of trials at a time (default: one for each thread or GPU)")
	flags.StringVar(&f.shard, "shard", "", "run part `I/N` of the study; all parts need the same --out")
	flags.BoolVar(&f.useSlurm, "slurm", false, "run the trials as Slurm job arrays, and wait for them")
	flags.StringArrayVar(&f.slurm.Args, "slurm-arg", nil, "an `option` for sbatch, as in --slurm-arg=--time=30; may be repeated")
	flags.IntVar(&f.slurm.Tasks, "slurm-tasks", 100, "the most `tasks` in one job array")
	flags.StringVar(&f.out, "out", "", "the study's `directory`, to start or to continue (default: a new one under "+runsDir+"/)")
	flags.BoolVar(&f.asJSON, "json", false, "print the results as one JSON object")
	completeWith(cmd, "device", device.Auto, device.CPU, device.CUDA)
	completeWith(cmd, "select", study.OnValidation, study.OnTest)
	completeWith(cmd, "select-by", study.ByAccuracy, study.ByLoss)
	cobra.CheckErr(cmd.MarkFlagDirname("out"))
}

// placeFlags say where a study runs or what it prints, and change no result. A mirror's address may hold a password.
var placeFlags = []string{"out", "json", "device", "threads", "jobs", "shard", "slurm", "slurm-arg", "slurm-tasks", "mirror"}

// baseDesign returns what bindStudy's flags say, with the command as it was typed but for placeFlags.
func (f *studyFlags) baseDesign() (study.Design, error) {
	design, flags := f.design, f.run.cmd.Flags()
	request, err := f.run.request()
	for _, name := range []string{"runs", "select-by"} {
		if flags.Changed(name) {
			request.Given = append(request.Given, name)
		}
	}
	// A set of its own leaves the command's arguments alone, and ParseAll sets no value.
	typed := pflag.NewFlagSet("", pflag.ContinueOnError)
	typed.SetNormalizeFunc(flags.GetNormalizeFunc())
	typed.AddFlagSet(flags)
	var words []string
	_ = typed.ParseAll(os.Args[1:], func(flag *pflag.Flag, value string) error {
		switch {
		case slices.Contains(placeFlags, flag.Name):
		case flag.NoOptDefVal != "":
			words = append(words, strings.TrimSuffix("--"+flag.Name+"="+value, "="+flag.NoOptDefVal))
		default:
			words = append(words, "--"+flag.Name, value)
		}
		return nil
	})
	design.Command, design.Request = termtext.Command(slices.Concat([]string{"trish-gpu"}, typed.Args(), words)...), &request
	return design, err
}

// trainingDesign returns the design of the flags that bindTraining and bindStudy added.
func (f *studyFlags) trainingDesign(kind study.Kind) (design study.Design, err error) {
	if design, err = f.baseDesign(); err != nil {
		return design, err
	}
	design.Kind = kind
	if design.Optimizers, err = study.ParseOptimizers(f.optimizers); err != nil {
		return design, err
	}
	return design, design.Validate()
}

// runOptions says where the trials run, with notes and progress going to the console.
func (f *studyFlags) runOptions(cmd *cobra.Command, c *console) (o study.Options, err error) {
	o = f.options
	o.Note = c.listener().Note
	o.Progress = func(done, total int) { c.progress(float64(done)/float64(total), "%d of %d trials", done, total) }
	changed := cmd.Flags().Changed
	if changed("shard") {
		if o.Shard, err = study.ParseShard(f.shard); err != nil {
			return o, err
		}
		if f.out == "" {
			return o, usage.Errorf("--shard needs --out, the directory that all the shards share")
		}
	}
	if f.useSlurm {
		program, err := os.Executable()
		if err != nil {
			return o, err
		}
		f.slurm.Worker = []string{program, slurmTaskCommand}
		o.Slurm = &f.slurm
	} else if changed("slurm-arg") || changed("slurm-tasks") {
		return o, usage.Errorf("--slurm-arg and --slurm-tasks need --slurm")
	}
	return o, o.Validate(f.run.values.Precision)
}
