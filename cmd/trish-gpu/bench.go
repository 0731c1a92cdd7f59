package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/bench"
	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

type benchFlags struct {
	dataset, model     string
	optimizer          string
	device             *runFlags
	shape              model.Shape
	classes, batchSize int
	duration           time.Duration
	json               bool
}

func newBenchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure the training rate, with no data",
		Long: `Bench takes training steps on random samples of a data set's shape. It prints the
samples a second and the time in each layer, forward and backward together.
The optimizer, the batch size and the augmentation are those that train would take.

On the CPU it also measures the peak rate of multiply-adds. Convolutions are counted
as if they were direct, so Winograd's method can take the share above 100%.`,
		Example: `  trish-gpu bench
  trish-gpu bench --dataset cifar10 --model convnet-s --threads 1
  trish-gpu bench --shape 3x64x64 --model conv32x3,relu,maxpool2,dense64,relu --json
  trish-gpu bench --shape 100x1x1 --model dense128,relu,dropout0.1,dense128,relu,dropout0.1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.dataset, "dataset", "mnist", "the data set whose shape, model and batch size to take, by `name`")
	flags.StringVar(&f.model, "model", "", strings.Join(recipe.Models, ", ")+" or a list of `layers` (default: the data set's)")
	flags.StringVar(&f.optimizer, "optimizer", "", "the optimizer's `name` (default: as in train)")
	flags.Var(shapeValue{&f.shape}, "shape", "an image size, as HxW or CxHxW, or Nx1x1 for a row of N features, in place of the data set's")
	flags.IntVar(&f.classes, "classes", 0, "the number of classes (default: the data set's)")
	flags.IntVar(&f.batchSize, "batch-size", 0, "the samples in a step (default: the recipe's or the data set's)")
	flags.DurationVar(&f.duration, "time", 2*time.Second, "how long to measure")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	f.device = newRunFlags(cmd)
	f.device.addGroups(deviceFlags)
	completeWith(cmd, "dataset", dataset.Names()...)
	completeWith(cmd, "model", recipe.Models...)
	completeWith(cmd, "optimizer", optim.Names(nil)...)
	return cmd
}

func (f *benchFlags) config() (engine.Config, error) {
	request := recipe.Request{Settings: recipe.Defaults()}
	request.Data.Dataset, request.Model, request.BatchSize, request.Optimizer.Kind = f.dataset, f.model, f.batchSize, optim.Kind(f.optimizer)
	source, err := request.Source()
	if err != nil {
		return engine.Config{}, err
	}
	data := bench.Like(catalog.Find(source.Dataset))
	if f.shape != (model.Shape{}) {
		data.Shape, data.NonZeros = f.shape, 0
		data.Shape.Channels, data.Floats = cmp.Or(f.shape.Channels, 1), f.shape.Height*f.shape.Width == 1
	}
	if data.Classes = cmp.Or(f.classes, data.Classes); data.Classes < 2 || data.Classes > 1<<24 {
		return engine.Config{}, fmt.Errorf("--classes cannot be %d", data.Classes)
	}
	// The recipe is that for a large set, and reads no more of a named one than its size.
	large := &sample.Samples{Shape: data.Shape, Labels: make([]int32, 1<<16)}
	s, _, err := request.Choose(recipe.Summary{Name: source.Dataset, Source: source, Train: large, Classes: make([]string, data.Classes)})
	if err != nil {
		return engine.Config{}, err
	}
	cfg, err := data.Config(s.Model, s.Bias, s.BatchSize)
	if err != nil {
		return cfg, err
	}
	cfg.Method, cfg.LabelSmoothing = s.Optimizer, s.Smoothing()
	cfg.Augment, err = recipe.ParseAugment(s.Augment)
	return cfg, cmp.Or(err, cfg.Validate())
}

func (f *benchFlags) run(cmd *cobra.Command) error {
	cfg, err := f.config()
	if errors.Is(err, memory.ErrNotEnough) {
		return err
	}
	given, givenErr := f.device.given()
	if err := cmp.Or(err, givenErr); err != nil {
		return usage.Mark(err)
	}
	e, err := device.For(given.Settings, newConsole(cmd).listener().Note).Open(cfg)
	if err != nil {
		return err
	}
	defer e.Close()
	report, err := bench.Run(cmd.Context(), e, cfg, f.duration)
	if err != nil {
		return err
	}
	if f.json {
		return printJSON(cmd, struct {
			*bench.Report
			Precision engine.Precision `json:"precision"`
		}{report, e.Precision()})
	}
	return printBench(cmd, report, e.Precision())
}

func printBench(cmd *cobra.Command, r *bench.Report, precision engine.Precision) error {
	var out strings.Builder
	fmt.Fprintf(&out, "%s on %s, batch %d, %s, %s, %s steps\n\n", r.Model, r.Shape, r.BatchSize, r.Device, precision, r.Optimizer)
	var step float64
	for _, layer := range r.Layers {
		step += layer.Seconds
	}
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Layer\t      ms\tShare")
	for _, layer := range r.Layers {
		fmt.Fprintf(table, "%s\t%8.3f\t%4.0f%%\n", layer.Name, 1e3*layer.Seconds, 100*layer.Seconds/step)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	fmt.Fprintf(&out, "\n%.0f samples a second, %.3g MFLOP each\n", r.SamplesPerSecond, r.FlopsPerSample/1e6)
	if r.PeakFlops > 0 {
		fmt.Fprintf(&out, "%.0f%% of the measured FMA peak of %.0f GFLOP/s, counting convolutions as direct\n", 100*r.PeakShare, r.PeakFlops/1e9)
	}
	return printf(cmd, "%s", out.String())
}
