package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	dataFlags   = recipe.Data | recipe.Reading | recipe.Download
	modelFlags  = recipe.Network | recipe.Initial
	deviceFlags = recipe.Device | recipe.Precision
)

// sections are those of the help, in its order.
var sections = []struct {
	title  string
	groups recipe.Group
}{
	{"Data", dataFlags}, {"Model", modelFlags}, {"Steps and batches", recipe.Length}, {"Validation", recipe.Validation},
	{"Optimizer", recipe.Optimizer}, {"Optimizer", recipe.Params}, {"Schedules", recipe.Schedules}, {"Device", deviceFlags},
}

// runFlags are a command's flags for the settings of a run.
type runFlags struct {
	// values are what the flags are bound to.
	values   recipe.Settings
	cmd      *cobra.Command
	declared map[string]bool
}

func newRunFlags(cmd *cobra.Command) *runFlags {
	return &runFlags{values: recipe.Defaults(), cmd: cmd, declared: map[string]bool{}}
}

// Has is false for a flag that a command has of its own under a setting's name, as a study's --device is.
func (f *runFlags) Has(name string) bool { return f.declared[name] && f.cmd.Flags().Changed(name) }

// addSections adds the flags of these groups, each under its title in the help.
func (f *runFlags) addSections(groups recipe.Group) {
	f.cmd.Flags().SortFlags = false
	for _, section := range sections {
		inSection(f.cmd, section.title, func() { f.addGroups(groups & section.groups) })
	}
}

func (f *runFlags) addGroups(groups recipe.Group) {
	for _, row := range f.values.Table() {
		if row.Group&groups != 0 {
			f.declare(row)
		}
	}
}

// add adds one flag, with another help unless that is empty.
func (f *runFlags) add(name, help string) {
	for _, row := range f.values.Table() {
		if row.Name == name {
			row.Help = cmp.Or(help, row.Help)
			f.declare(row)
		}
	}
}

func (f *runFlags) declare(row recipe.Setting) {
	flags := f.cmd.Flags()
	f.declared[row.Name] = true
	switch value := row.Value.(type) {
	case *string:
		flags.StringVar(value, row.Name, *value, row.Help)
		if flag := flags.Lookup(row.Name); row.Name == "label" {
			flag.Value = oneLabel{flag.Value}
		}
	case *[]string:
		flags.StringSliceVar(value, row.Name, *value, row.Help)
	case *bool:
		flags.BoolVar(value, row.Name, *value, row.Help)
	case *int:
		flags.IntVar(value, row.Name, *value, row.Help)
	case **int:
		*value = flags.Int(row.Name, 0, row.Help)
	case *uint64:
		flags.Uint64Var(value, row.Name, *value, row.Help)
	case **uint64:
		*value = flags.Uint64(row.Name, 0, row.Help)
	case *float32:
		flags.Float32Var(value, row.Name, *value, row.Help)
	case *float64:
		flags.Float64Var(value, row.Name, *value, row.Help)
	case **float64:
		*value = flags.Float64(row.Name, 0, row.Help)
	case *model.Shape:
		flags.Var(shapeValue{value}, row.Name, row.Help)
	default:
		panic(fmt.Sprintf("no flag holds the %T of %s", value, row.Name))
	}
	if row.Choices != nil {
		completeWith(f.cmd, row.Name, row.Choices...)
	} else if row.Name == "data-dir" {
		cobra.CheckErr(f.cmd.MarkFlagDirname(row.Name))
	}
}

// oneLabel refuses a second column, where other flags let the last value win: whoever gives two wants both predicted.
type oneLabel struct{ pflag.Value }

func (l oneLabel) Set(column string) error {
	if first := l.String(); first != "" && first != column {
		return fmt.Errorf("the label is %q already, and a model predicts one column; train a model for each", first)
	}
	return l.Value.Set(column)
}

// given returns the flags as a request, with the checks that hold for every command.
func (f *runFlags) given() (recipe.Request, error) {
	for _, name := range []string{"out", "resume"} {
		// An empty name is mostly a shell variable that was not set.
		if flag := f.cmd.Flags().Lookup(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			return recipe.Request{}, usage.Errorf("--%s is empty", name)
		}
	}
	request, err := recipe.NewRequest(f.values, slices.DeleteFunc(slices.Sorted(maps.Keys(f.declared)), func(name string) bool { return !f.Has(name) }))
	if err == nil && isHubName(request.Init) {
		request.Init, err = f.fetchWeights(request)
	}
	err = cmp.Or(err, rundata.MakeAbsolute(&request.Init), device.For(request.Settings, nil).Validate())
	return request, err
}

// isHubName tells OWNER/MODEL from a path, even a mistyped one.
func isHubName(text string) bool {
	_, err := os.Stat(path.Dir(text))
	return hub.IsName(text) && err != nil && path.Ext(text) != ".safetensors"
}

// fetchWeights returns the path of the published weights that --init names.
func (f *runFlags) fetchWeights(request recipe.Request) (file string, err error) {
	console := newConsole(f.cmd)
	defer console.clear()
	repo, err := hub.Open(f.cmd.Context(), request.Init, console.listener().Hub(request.Data))
	if err == nil {
		file, err = repo.Path("model.safetensors")
	}
	if err != nil {
		return "", fmt.Errorf("--init: no such file or directory, and as a name on the hub: %w", err)
	}
	return file, nil
}

// request returns that of a new run.
func (f *runFlags) request() (recipe.Request, error) {
	request, err := f.given()
	if err = cmp.Or(err, request.Check()); err != nil || request.Init == "" {
		return request, err
	}
	if request.InitFile, err = run.LoadModel(rundata.ShortPath(request.Init)); errors.Is(err, model.ErrNoMetadata) {
		err = nil
	}
	return request, err
}

// load reads the data of a new run.
func load(ctx context.Context, request recipe.Request, listener rundata.Listener) (*rundata.Data, error) {
	source, err := request.Source()
	if err != nil {
		return nil, err
	}
	listener.Device = device.For(request.Settings, listener.Note)
	if record := run.RecordOf(request.Init); request.Init != "" && record != nil && record.Results.Steps > 0 {
		source.InitSplit = record.Learnt(request.Init)
	}
	return rundata.Load(ctx, source, listener)
}
