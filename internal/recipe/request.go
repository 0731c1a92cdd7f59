package recipe

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// Request is what the user gave. The recipe chooses each setting that it leaves as Defaults has it.
type Request struct {
	Settings
	// Given names the flags that were given, which tells a zero that was asked for from one that was left open.
	Given []string
	// InitFile is the model that Init names. It is nil for weights that do not describe their network.
	InitFile *model.File
	// Single asks for one network where the recipe would train an ensemble.
	Single bool
}

var exclusive = [][2]string{{"epochs", "steps"}, {"test", "holdout"}, {"init", "init-std"}, {"init", "init-seed"}}

// NewRequest takes the values of the given flags. It refuses those that contradict each other, or that would be taken for none.
func NewRequest(values Settings, given []string) (Request, error) {
	r := Request{Settings: values, Given: given}
	for _, pair := range exclusive {
		if r.Has(pair[0]) && r.Has(pair[1]) {
			return r, usage.Errorf("give --%s or --%s, not both", pair[0], pair[1])
		}
	}
	for _, row := range values.Table() {
		switch value := row.value(); {
		case row.traits&zeroIsUnset == 0 || !value.IsZero() || !r.Has(row.Name):
		case value.Kind() == reflect.String:
			// This is mostly a shell variable that was not set.
			return r, usage.Errorf("--%s is empty", row.Name)
		default:
			return r, usage.Errorf("--%s must be above 0", row.Name)
		}
	}
	r.Settings = r.Over(Defaults())
	return r, nil
}

// Has reports whether any of these flags was given.
func (r Request) Has(flags ...string) bool {
	return slices.ContainsFunc(flags, func(flag string) bool { return slices.Contains(r.Given, flag) })
}

// Over returns a stored run's or study's settings, with the given flags in place of their own.
func (r Request) Over(s Settings) Settings {
	if r.Has("epochs") {
		s.Steps = nil
	}
	// A length that is asked for is taken whole, unless a patience is asked for too.
	if s.IsEnsemble() && r.Has("epochs", "steps") {
		s.Patience = 0
	}
	if r.Has("holdout") {
		s.Data.Read.HoldOut, s.Data.Read.NoHoldOut = 0, r.Data.Read.HoldOut == 0
	}
	s.copyFrom(r.Settings, func(row Setting) bool {
		// An empty option of the readers leaves that of a stored run as it is.
		return r.Has(row.Name) && (row.Group != Reading || !row.value().IsZero())
	})
	return s
}

// Check finds the mistakes that need no data to be seen, so that they show before a long download.
func (r Request) Check() error {
	s := r.Settings
	switch {
	case r.Has("test") && s.Data.Train == "" && s.Data.Dataset == "":
		return usage.Errorf("--test needs --train")
	case s.Freeze && s.Init == "":
		return usage.Errorf("--freeze needs --init, whose layers it keeps")
	}
	// A table may yet get an ensemble, and the optimizer that stands in here reads every parameter.
	if s.Model == "" && s.Data.Train != "" {
		s.Average, s.Folds = ensembleLayers, cmp.Or(s.Folds, ensembleFolds)
	}
	s.Optimizer.Kind = cmp.Or(s.Optimizer.Kind, optim.TRish)
	if s.Auto && s.HasParams() {
		return usage.Errorf("--auto has nothing to choose, since every parameter is given")
	}
	source, err := r.Source()
	return cmp.Or(err, r.CheckSource(source), s.Validate())
}

// CheckSource refuses flags for a user's files where the data is a named set.
func (r Request) CheckSource(source Source) error {
	for _, row := range r.Table() {
		if row.traits&fileOnly != 0 && r.Has(row.Name) && source.Dataset != "" {
			return usage.Errorf("--%s is for your own files, and cannot go with the named data set %s", row.Name, source.Dataset)
		}
	}
	return nil
}

// Source returns the data to read, and how to read it.
func (r Request) Source() (Source, error) {
	source := r.Data
	set, err := r.namedSet()
	if err != nil {
		return source, err
	}
	if set != nil {
		source.Dataset = set.Name
	} else if source.Read.Seed = r.Seed; r.Init == "" {
		source.Read.Scaling = cmp.Or(source.Read.Scaling, scaling.Bins)
		source.Read.Features = cmp.Or(source.Read.Features, spec.AutoFeatures)
	} else {
		// Trained weights have no inputs for the bins. A file that describes itself brings its own scaling.
		source.Read.Scaling = cmp.Or(source.Read.Scaling, scaling.Standard)
	}
	if source.Read.Encoder, err = r.chooseEncoder(set != nil); err != nil {
		return source, err
	}
	if file := r.InitFile; file != nil {
		source.Schema = initSchema(file, source)
		if set != nil && set.NonZeros == 0 && file.Encoding.Pictures == nil {
			source.PixelScale = cmp.Or(source.PixelScale, file.Encoding.PixelScale)
		}
	}
	if preset := r.preset(); preset != nil && r.takesPresetStart() {
		source.PixelScale = cmp.Or(source.PixelScale, preset.PixelScale)
	}
	return source, nil
}

func (row Setting) value() reflect.Value { return reflect.ValueOf(row.Value).Elem() }

func (s *Settings) copyFrom(other Settings, picked func(Setting) bool) {
	own := s.Table()
	for i, row := range other.Table() {
		if picked(row) {
			own[i].value().Set(row.value())
		}
	}
}
