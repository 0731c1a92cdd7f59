package recipe

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestEveryFieldHasOneRow(t *testing.T) {
	// The program sets these itself, and they have no range.
	rowless := []string{
		"EvalTestOnly", "EvalBalanced", "Data.Schema", "Data.Validation", "Data.Read.Seed",
		"Data.Read.NoHoldOut", "Data.Read.runner", "Beside", "BesideFactor", "Data.Split", "Data.InitSplit", "Average", "SetAside", "EvenEnd",
	}
	var s Settings
	rows, names := map[uintptr]int{}, map[string]bool{}
	for _, row := range s.Table() {
		rows[reflect.ValueOf(row.Value).Pointer()]++
		if names[row.Name] || (row.Group == 0) != (row.Help == "") {
			t.Errorf("%s is declared twice, or has only one of a group and a help", row.Name)
		}
		names[row.Name] = true
	}
	var walk func(path string, value reflect.Value)
	walk = func(path string, value reflect.Value) {
		if value.Kind() == reflect.Struct && path != "Data.Read.Shape" {
			for field, member := range value.Fields() {
				walk(strings.TrimPrefix(path+"."+field.Name, "."), member)
			}
		} else if n := rows[value.Addr().Pointer()]; n != 1 && !slices.Contains(rowless, path) {
			t.Errorf("%s has %d rows in Table", path, n)
		}
	}
	walk("", reflect.ValueOf(&s).Elem())
	for _, pair := range exclusive {
		if !names[pair[0]] || !names[pair[1]] {
			t.Errorf("%v are not both settings", pair)
		}
	}
}

func TestOnlyWhatWasGivenIsLaidOver(t *testing.T) {
	given := Request{Settings: Settings{Epochs: 7, Alpha: 3}, Given: []string{"epochs", "bias"}}
	s := Settings{Steps: new(5), Bias: true, Alpha: 0.1}
	if s = given.Over(s); !reflect.DeepEqual(s, Settings{Epochs: 7, Alpha: 0.1}) {
		t.Errorf("got %+v", s)
	}
}

func TestFixedChangesLeaveOutWhatAResumedRunMayChange(t *testing.T) {
	s := Defaults()
	s.Steps, s.Device, s.Data.Train, s.EvalEvery, s.Schedule.Warmup, s.Sampling = new(5), "cpu", "moved", 3, 2, "replace"
	want := []Change{{"sampling", `""`, `"replace"`}, {"schedule.warmup", "", "2"}}
	if got := s.FixedChanges(Defaults()); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestParamFlags(t *testing.T) {
	s := Defaults()
	s.Alpha, s.Schedule, s.Optimizer.Momentum, s.Optimizer.Nesterov = 1e-5, Schedule{Kind: StepDecay, Every: 30_000_000}, 0.9, true
	if got, want := s.ParamFlags(), "--alpha 1e-05 --schedule step --decay-every 30000000 --momentum 0.9 --nesterov"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
