package recipe

import (
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/task"
)

// Setting declares one field of Settings. Its flag, its checks and its printing follow from this.
type Setting struct {
	Name string
	// Value points to the field.
	Value any
	// Group is 0 for a setting that has no flag.
	Group  Group
	traits trait
	// min and max bound a count, unless max is 0. A real number must be finite and not negative.
	min, max int
	// Choices are offered for completion.
	Choices []string
	// Help has the name of its value in backquotes.
	Help string
}

// Group is a set of settings that a command takes together.
type Group int

// The groups.
const (
	Data Group = 1 << iota
	Reading
	Download
	Network
	Initial
	Length
	Optimizer
	Params
	Schedules
	Device
	Precision
	Run
	Validation
)

type trait int

const (
	// zeroIsUnset marks a setting whose zero asks for a default, and so cannot be given.
	zeroIsUnset trait = 1 << iota
	// resumable marks one that a resumed run may change.
	resumable
	// fileOnly marks one that means nothing for a named data set.
	fileOnly
	// printed marks one that ParamFlags writes.
	printed
	// closed marks one that must be among its Choices.
	closed
)

// Limits that keep counts of steps and samples far from overflow, and a batch's indices small.
const (
	MaxSteps     = 1_000_000_000
	MaxBatchSize = 1 << 26
)

// Table declares the settings, with pointers into s.
func (s *Settings) Table() []Setting {
	optimizers := optim.Names(nil)
	schedules, read := []string{Constant, Diminishing, StepDecay, Linear, Cosine}, &s.Data.Read
	return []Setting{
		{Name: "dataset", Value: &s.Data.Dataset, Group: Data, traits: zeroIsUnset, Choices: dataset.Names(),
			Help: "a `name`d data set with its preset: " + strings.Join(dataset.Names(), ", ")},
		{Name: "train", Value: &s.Data.Train, Group: Data, traits: zeroIsUnset | fileOnly,
			Help: "`path` of your training data: a table (CSV, Parquet, xlsx, JSON Lines, ARFF), a LIBSVM, IDX or NumPy file, or a folder of images"},
		{Name: "test", Value: &read.Test, Group: Data, traits: zeroIsUnset | fileOnly,
			Help: "`path` of your test data (default: a part of the training data is held out)"},
		{Name: "label", Value: &read.Label, Group: Reading, traits: fileOnly,
			Help: "the label `column`, by name or by number from 1, or the path of an array's labels (default: guessed)"},
		{Name: "shape", Value: &read.Shape, Group: Reading, traits: fileOnly,
			Help: "image size as HxW or CxHxW: of each row of a table of pixels, or to scale image files to"},
		{Name: "holdout", Value: &read.HoldOut, Group: Reading, traits: fileOnly,
			Help: "the `fraction` held out for testing where there is no test data; 0 trains on every row (default 0.2)"},
		{Name: "group", Value: &read.Group, Group: Reading, traits: fileOnly,
			Help: "the `column` whose equal values stay on one side of every split, or none to split at random (default: an id that repeats)"},
		{Name: "time", Value: &read.Time, Group: Reading, traits: fileOnly,
			Help: "a `column` of dates or numbers, by which the latest rows are held out"},
		{Name: "ignore", Value: &read.Ignore, Group: Reading, traits: fileOnly,
			Help: "`columns` to leave out, by name or number"},
		{Name: "categorical", Value: &read.Categorical, Group: Reading, traits: fileOnly,
			Help: "`columns` to encode one-hot, whatever they hold"},
		{Name: "missing", Value: &read.Missing, Group: Reading, traits: fileOnly,
			Help: "further `values` that stand for a missing one in a table, such as -999"},
		{Name: "header", Value: &read.Header, Group: Reading, traits: fileOnly,
			Help: "whether a table's first row names its columns: `yes|no` (default: guessed)"},
		{Name: "separator", Value: &read.Separator, Group: Reading, traits: fileOnly,
			Help: "the `character` between a table's cells, or tab or space (default: guessed)"},
		{Name: "decimal", Value: &read.Decimal, Group: Reading, traits: fileOnly,
			Help: "a table's decimal `mark`, . or , (default: guessed)"},
		{Name: "sheet", Value: &read.Sheet, Group: Reading, traits: fileOnly,
			Help: "the `sheet` of a workbook, by name or by number from 1 (default: the one that holds a table)"},
		{Name: "encoding", Value: &read.Encoding, Group: Reading, traits: fileOnly | resumable,
			Help: "the `name` of the text's encoding, such as windows-1252 or gbk (default: UTF-8, or what a byte-order mark says)"},
		{Name: "skip-bad", Value: &read.SkipBad, Group: Reading, traits: fileOnly,
			Help: "leave out the rows and images that cannot be read"},
		{Name: "task", Value: &read.Task, Group: Reading, traits: zeroIsUnset | fileOnly, Choices: []string{task.Classification, task.Regression},
			Help: "the `task`: classification, or regression for a quantity (default: by the label's values)"},
		{Name: "scaling", Value: &read.Scaling, Group: Reading, traits: zeroIsUnset | fileOnly, Choices: []string{scaling.Standard, scaling.Robust, scaling.Bins},
			Help: "the `way` that numbers become inputs: standard, robust, bins (default bins)"},
		{Name: "encoder", Value: &read.Encoder, Group: Data, traits: zeroIsUnset, Choices: []string{spec.AutoEncoder, spec.NoEncoder},
			Help: "the pretrained `encoder` of pictures and free text: auto, none, a name on Hugging Face's hub, or a folder (default auto, and none for a named set)"},
		{Name: "features", Value: &read.Features, Group: Reading, traits: zeroIsUnset | fileOnly, Choices: []string{spec.AutoFeatures, spec.PlainFeatures},
			Help: "the `way` to read columns: auto finds dates, units, codes and useless columns, and plain does not (default auto)"},
		{Name: "pixel-scale", Value: &s.Data.PixelScale, Group: Data, traits: zeroIsUnset,
			Help: "the `factor` on an image's bytes (default 1/255, and 1 in the preset of cifar10)"},
		{Name: "data-dir", Value: &s.Data.Dir, Group: Download,
			Help: "the `folder` of named data sets and of encoders' features (default $TRISH_DATA_DIR, then the user's cache)"},
		{Name: "mirror", Value: &s.Data.Mirror, Group: Download,
			Help: "download named data sets from this `URL` (default $TRISH_MIRROR)"},
		{Name: "offline", Value: &s.Data.Offline, Group: Download,
			Help: "never download (also set by $TRISH_OFFLINE)"},

		{Name: "model", Value: &s.Model, Group: Network, traits: zeroIsUnset, Choices: Models,
			Help: strings.Join(Models, ", ") + ", or `layers` such as conv16x3,bn,relu,maxpool2,dense64,relu (default: the preset's, or to suit the data)"},
		{Name: "bias", Value: &s.Bias, Group: Network,
			Help: "give each layer a bias; the presets of a1a, w1a and rcv1 have none"},
		{Name: "init", Value: &s.Init, Group: Initial, traits: zeroIsUnset,
			Help: "start from this model `file`, which may be PyTorch's, or from a name on Hugging Face's hub"},
		{Name: "init-std", Value: &s.InitStd, Group: Initial,
			Help: "the `deviation` of the initial weights; 0 scales each layer by its inputs (default: the preset's, or 0)"},
		{Name: "freeze", Value: &s.Freeze, Group: Initial,
			Help: "train only the output layer, and keep the other layers of --init"},
		{Name: "bn-group", Value: &s.NormGroup, Group: Initial, traits: zeroIsUnset, max: MaxBatchSize,
			Help: "batch norm takes a batch in equal groups of at most so many `samples` (default: the batch size)"},
		{Name: "label-smoothing", Value: &s.LabelSmoothing, Group: Initial,
			Help: "spread this `share` of each label over all classes (default 0.2 for a network on images, or 0)"},
		{Name: "augment", Value: &s.Augment, Group: Initial, traits: zeroIsUnset, Choices: []string{NoAugment, "flip", "shift2", "flip,shift2", "flip,shift2,cutout8"},
			Help: "vary the training images: none, or a `list` such as flip,shift2,cutout8 (default: to suit the images)"},
		{Name: "class-weights", Value: &s.ClassWeights, Group: Initial, traits: zeroIsUnset | closed, Choices: []string{Balanced},
			Help: "`balanced` gives each class the same weight in the loss, however few its rows"},

		{Name: "validation", Value: &s.Data.Valid, Group: Validation, traits: zeroIsUnset,
			Help: "keep the weights that do best on this `path`, or on this fraction of the training rows"},
		{Name: "folds", Value: &s.Folds, Group: Validation, traits: zeroIsUnset, max: maxFolds,
			Help: "also give scores from cross-validation in so many `folds` (default: 5 for the default model of a table)"},
		{Name: "patience", Value: &s.Patience, Group: Validation, traits: zeroIsUnset | resumable, max: MaxSteps,
			Help: "stop after so many `evaluations` with no better validation loss, and keep the best weights"},
		{Name: "calibrate", Value: &s.Calibrate, Group: Validation,
			Help: "fit the probabilities to training rows that are held out for that (default: unless alpha and the gammas are all given or a preset's)"},
		{Name: "refit", Value: &s.Refit, Group: Validation, traits: resumable,
			Help: "after scoring on the held-out rows, train again on every row and save that model (default: as for --calibrate, where it is cheap)"},
		{Name: "threshold", Value: &s.Threshold, Group: Validation, traits: zeroIsUnset | resumable, Choices: []string{AutoThreshold},
			Help: "predict the second of two classes above this `probability`; auto picks it for balanced accuracy on the validation rows"},

		{Name: "epochs", Value: &s.Epochs, Group: Length, traits: zeroIsUnset | resumable, max: MaxSteps,
			Help: "passes over the training data (default: the preset's, or to suit the data)"},
		{Name: "steps", Value: &s.Steps, Group: Length, traits: resumable, max: MaxSteps,
			Help: "steps to take, in place of --epochs; 0 writes the initial weights"},
		{Name: "batch-size", Value: &s.BatchSize, Group: Length, traits: zeroIsUnset, max: MaxBatchSize,
			Help: "`samples` in a step (default: the preset's, or to suit the model)"},
		{Name: "sampling", Value: &s.Sampling, Group: Length, traits: zeroIsUnset | closed,
			Choices: []string{string(sample.Shuffle), string(sample.Continuous), string(sample.Replace), string(sample.Sequential)},
			Help:    "the `way` to draw batches: shuffle, continuous (with no short batch), replace, sequential (default shuffle, or replace for growing batches)"},
		{Name: "seed", Value: &s.Seed, Group: Length,
			Help: "the seed of the initial weights, the order of the samples and the held-out part"},
		{Name: "eval-samples", Value: &s.EvalSamples, Group: Length, traits: zeroIsUnset | resumable, max: math.MaxInt32,
			Help: "evaluate on at most so many `samples` of each split"},

		{Name: "alpha", Value: &s.Alpha, Group: Params, traits: zeroIsUnset | printed,
			Help: "the step size (default: the preset's, or chosen from the data)"},
		{Name: "gamma1", Value: &s.Gamma1, Group: Params, traits: zeroIsUnset | printed,
			Help: "a gradient whose norm is below 1/gamma1 is multiplied by gamma1 (default: as for --alpha)"},
		{Name: "gamma2", Value: &s.Gamma2, Group: Params, traits: zeroIsUnset | printed,
			Help: "a gradient whose norm is above 1/gamma2 is multiplied by gamma2 (default: as for --alpha)"},
		{Name: "max-radius", Value: &s.Optimizer.MaxRadius, Group: Params, traits: printed,
			Help: "the longest step, as a `multiple` of alpha; 0 is the paper's rule, which has no bound (default 2 where the gammas are chosen, or 0)"},
		{Name: "auto", Value: &s.Auto, Group: Params,
			Help: "choose alpha and the gammas from the data, even where a preset has them"},

		{Name: "schedule", Value: &s.Schedule.Kind, Group: Schedules, traits: zeroIsUnset | printed | closed, Choices: schedules,
			Help: "the `kind` of decay of alpha: " + strings.Join(schedules, ", ") + " (default linear, or constant where alpha and the gammas are all given)"},
		{Name: "decay-offset", Value: &s.Schedule.Offset, Group: Schedules, traits: zeroIsUnset | printed,
			Help: "`b` in the diminishing schedule a/(b+k), where a = alpha*(b+1) (default: a tenth of the steps)"},
		{Name: "decay-every", Value: &s.Schedule.Every, Group: Schedules, traits: zeroIsUnset | printed, max: MaxSteps,
			Help: "the `steps` between the drops of the step schedule (default: a third of the steps)"},
		{Name: "decay-factor", Value: &s.Schedule.Factor, Group: Schedules, traits: zeroIsUnset | printed,
			Help: "the `factor` of each drop of the step schedule (default 0.1)"},
		{Name: "warmup", Value: &s.Schedule.Warmup, Group: Schedules, traits: printed, max: MaxSteps,
			Help: "raise alpha evenly over the first `steps`"},
		{Name: "eta", Value: &s.Schedule.Eta, Group: Schedules, traits: zeroIsUnset | printed,
			Help: "tie gamma2 to each step's alpha, as gamma1*(1 - eta*alpha/2)"},
		{Name: "batch-growth", Value: &s.Growth.Kind, Group: Schedules, traits: closed, Choices: []string{NoGrowth, InverseSquare, Geometric},
			Help: "the `kind` of growth of the batches: none, inverse-square (as 1/alpha^2), geometric"},
		{Name: "batch-ratio", Value: &s.Growth.Ratio, Group: Schedules, traits: zeroIsUnset,
			Help: "the `ratio` of each batch to the last, in geometric growth"},
		{Name: "max-batch-size", Value: &s.Growth.Max, Group: Schedules, traits: zeroIsUnset, max: MaxBatchSize,
			Help: "batches stop growing at so many `samples` (default: the size of the training data)"},

		{Name: "optimizer", Value: (*string)(&s.Optimizer.Kind), Group: Optimizer, traits: zeroIsUnset, Choices: optimizers,
			Help: "the optimizer's `name`: " + strings.Join(optimizers, ", ") + " (default spectral, or trish for logistic regression and the presets)"},
		{Name: "momentum", Value: &s.Optimizer.Momentum, Group: Optimizer, traits: printed,
			Help: "heavy-ball momentum, such as 0.9; that of spectral defaults to 0.6, or 0.9 in an ensemble"},
		{Name: "nesterov", Value: &s.Optimizer.Nesterov, Group: Optimizer, traits: printed,
			Help: "use Nesterov's form of --momentum"},
		{Name: "weight-decay", Value: &s.Optimizer.WeightDecay, Group: Optimizer, traits: printed,
			Help: "add this multiple of the weights to the gradient, before its norm is taken; adamw shrinks the weights instead"},

		{Name: "device", Value: &s.Device, Group: Device, traits: resumable, Choices: []string{"auto", "cpu", "cuda"},
			Help: "the `device`: auto, cpu, cuda or cuda:N"},
		{Name: "threads", Value: &s.Threads, Group: Device, traits: resumable,
			Help: "the CPU threads to use (default: every core)"},
		{Name: "precision", Value: (*string)(&s.Precision), Group: Precision, traits: zeroIsUnset, Choices: []string{string(engine.AutoPrecision), string(engine.Float32), string(engine.BF16)},
			Help: "the `type` of the products: float32, bf16, or auto for bf16 in a convolutional network on a GPU with tensor cores"},

		{Name: "init-seed", Value: &s.InitSeed, Group: Run,
			Help: "a separate seed for the initial weights (default --seed)"},
		{Name: "eval-every", Value: &s.EvalEvery, Group: Run, traits: resumable, min: EvalOnlyAtEnd, max: MaxSteps,
			Help: "evaluate after each so many `steps`, or with -1 only at the end (default: after each epoch)"},
		{Name: "checkpoint-every", Value: &s.CheckpointEvery, Group: Run, traits: resumable, max: MaxSteps,
			Help: "save a checkpoint after each so many `steps` (default: every 15 seconds)"},
		{Name: "eval-last", Value: &s.EvalLast, traits: resumable, max: MaxSteps},
		{Name: "curve-samples", Value: &s.CurveSamples, max: math.MaxInt32},
	}
}
