package recipe

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

var cifarShape = model.Shape{Channels: 3, Height: 32, Width: 32}

// rowsOf has as much of n rows of a table as the recipe reads.
func rowsOf(n int) Summary {
	return Summary{
		Source: Source{Train: "rows"}, Train: &sample.Samples{Shape: model.Vector(12), Labels: slices.Repeat([]int32{0, 1, 2}, n)[:n]},
		Classes: []string{"a", "b", "c"}, Encoding: model.Encoding{Kind: model.TableInput},
	}
}

// requestOf takes flags such as "alpha=0.5", whose values are JSON or else text.
func requestOf(t *testing.T, flags ...string) Request {
	t.Helper()
	s, given := Defaults(), []string{}
	for _, flag := range flags {
		name, value, _ := strings.Cut(flag, "=")
		rows := s.Table()
		row := rows[slices.IndexFunc(rows, func(row Setting) bool { return row.Name == name })]
		if given = append(given, name); json.Unmarshal([]byte(value), row.Value) != nil {
			reflect.ValueOf(row.Value).Elem().SetString(value)
		}
	}
	request, err := NewRequest(s, given)
	if err != nil {
		t.Fatal(err)
	}
	return request
}

// planOn plans a run on a named set, or on a "table" or "sparse" rows.
func planOn(t *testing.T, name string, flags ...string) Plan {
	t.Helper()
	data, source := rowsOf(2000), "train=rows"
	if set := catalog.Find(name); set != nil {
		rows := map[string]int{catalog.Sample: 5000, "mnist": 60000, "cifar10": 50000, "a1a": 1605, "w1a": 2477}[name]
		data.Train, data.Classes, source = &sample.Samples{Shape: set.Shape, Labels: make([]int32, rows)}, set.Classes, "dataset="+name
	} else if name == "sparse" {
		data.Encoding.Kind = model.SparseInput
	}
	request, err := requestOf(t, append(flags, source)...), error(nil)
	if data.Source, err = request.Source(); err != nil {
		t.Fatal(err)
	}
	plan, err := New(request, data)
	if err != nil {
		t.Fatal(name, flags, err)
	}
	return plan
}

func TestRecipeFollowsTheNetworkAndTheData(t *testing.T) {
	const spectral = " --optimizer spectral --max-radius 2 --schedule linear --momentum "
	const images = spectral + "0.6 --label-smoothing 0.2 --augment "
	for run, want := range map[string]string{
		"cifar10 model=convnet-s":    "--epochs 12 --batch-size 256" + images + "flip,shift2",
		"cifar10 model=conv8x3,relu": "--epochs 12 --batch-size 256" + images + "flip,shift2",
		"cifar10 model=convnet-l":    "--epochs 12 --batch-size 512" + images + "flip,shift2",
		"mnist model=convnet-s":      "--epochs 12 --batch-size 256" + images + "shift2",
		"a1a model=mlp":              "--epochs 20 --batch-size 64" + spectral + "0.6",
		"table":                      "--epochs 63 --patience 6 --batch-size 128" + spectral + "0.9",
		"sparse":                     "--epochs 16 --batch-size 64 --optimizer trish --max-radius 2 --schedule linear",
	} {
		words := strings.Fields(run)
		if plan := planOn(t, words[0], words[1:]...); strings.TrimSuffix(plan.RecipeFlags(), " --calibrate") != want || plan.Data.PixelScale != 0 || plan.InitStd != 0 || !plan.Bias {
			t.Errorf("%s: got %s, in %+v", run, plan.RecipeFlags(), plan.Settings)
		}
	}
}

func TestAFlagChangesItsOwnSettingAlone(t *testing.T) {
	// The bound on the radius is a part of the gammas that we choose, and each optimizer has its own momentum.
	for flag, want := range map[string]string{
		"weight-decay=0": "", "bias=true": "", "weight-decay=0.1": "optimizer.weight_decay", "bias=false": "bias",
		"momentum=0.5": "optimizer.momentum", "init-std=0.1": "init_std", "gamma1=8": "gamma1", "gamma2=1": "gamma2 optimizer.max_radius",
		"alpha=0.1": "alpha", "schedule=cosine": "schedule.kind", "max-radius=0": "optimizer.max_radius", "class-weights=balanced": "class_weights",
		"optimizer=adam": "optimizer.max_radius optimizer.name",
	} {
		for run, layers := range map[string][]string{"table": nil, "sparse": nil, catalog.Sample: nil, "cifar10": {"model=mlp"}} {
			var keys []string
			for _, change := range Changes(planOn(t, run, layers...).Settings, planOn(t, run, append(layers, flag)...).Settings) {
				if change.Key != "optimizer.momentum" || flag != "optimizer=adam" {
					keys = append(keys, change.Key)
				}
			}
			if got := strings.Join(keys, " "); got != want {
				t.Errorf("on %s, %s changes %q, want %q", run, flag, got, want)
			}
		}
	}
}

func TestAPresetHoldsForItsOwnModel(t *testing.T) {
	for flags, want := range map[string]string{
		"":              "--alpha 1 --gamma1 1.717 --gamma2 0.0268",
		"model=cnn":     "--alpha 1 --gamma1 1.717 --gamma2 0.0268",
		"alpha=0.5":     "--alpha 0.5 --gamma1 1.717 --gamma2 0.0268",
		"momentum=0.9":  "--alpha 0.1 --gamma1 1.717 --gamma2 0.0268 --momentum 0.9",
		"eta=0.5":       "--alpha 1 --gamma1 1.717 --eta 0.5",
		"optimizer=sgd": "--alpha 0.0609", "optimizer=clipped": "--alpha 1 --gamma1 1.717", "optimizer=adam": "--alpha 0.001",
		"auto=true gamma1=3": "--gamma1 3 --max-radius 2 --schedule linear",
	} {
		if plan := planOn(t, "mnist", strings.Fields(flags)...); plan.ParamFlags() != want || plan.InitStd != 0.1 || plan.Augment != "" {
			t.Errorf("%s: got %q, in %+v", flags, plan.ParamFlags(), plan.Settings)
		}
	}
	if planOn(t, "cifar10").Data.PixelScale != 1 || planOn(t, "a1a").Bias || planOn(t, catalog.Sample).Net.Name() != "convnet-s" {
		t.Error("a preset lacks its pixel scale or has a bias, or the sample has not got its own model")
	}
}

func TestTheNetworkForImagesHasABoundedCost(t *testing.T) {
	named, _ := model.New(model.Spec{Layers: "convnet-m", Input: cifarShape, Classes: 10})
	if got := convnetFor(cifarShape); got != named.Spec.Layers {
		t.Errorf("images of 32 pixels get %s", got)
	}
	flops := func(net *model.Network) float64 {
		lowered, _ := program.Lower(net, program.Training)
		return lowered.Flops(1)
	}
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(2, 512)
		shape := model.Shape{Channels: rapid.IntRange(1, 3).Draw(t, "channels"), Height: side.Draw(t, "height"), Width: side.Draw(t, "width")}
		net, err := model.New(model.Spec{Layers: convnetFor(shape), Input: shape, Classes: 10})
		if err != nil || !(flops(net) < 2.5*flops(named)) {
			t.Fatalf("the model for %v is invalid or costly: %s, %v", shape, convnetFor(shape), err)
		}
		if _, augment := imageNoise(shape, true); augment.Validate(shape) != nil {
			t.Fatal(augment.Validate(shape))
		}
	})
}

func TestBatchNormOnSmallGroupsIsRefused(t *testing.T) {
	for _, c := range []struct {
		batch, group int
		refused      bool
	}{{1, 0, true}, {2, 0, true}, {7, 0, true}, {32, 4, true}, {15, 8, true}, {8, 0, false}, {32, 12, false}} {
		s := Defaults()
		s.Model, s.BatchSize, s.NormGroup = "dense2,bn", c.batch, c.group
		if _, err := New(Request{Settings: s}, rowsOf(40)); c.refused != (err != nil) || err != nil && !strings.Contains(err.Error(), "layer bn1") {
			t.Errorf("%+v: error %v", c, err)
		}
	}
}

func TestARareClassDecidesTheModelAndThePatience(t *testing.T) {
	for rare, want := range map[int]string{5: "logistic 0", 15: ensembleLayers + " 0", 50: ensembleLayers + " 6"} {
		data := rowsOf(5000)
		clear(data.Train.Labels)
		copy(data.Train.Labels, slices.Repeat([]int32{1}, rare))
		plan, err := New(Request{Settings: Defaults()}, data)
		if got := fmt.Sprint(plan.Model, " ", plan.Patience); err != nil || got != want || plan.Folds != ensembleFolds {
			t.Errorf("%d rare rows get %s and %d folds; error %v", rare, got, plan.Folds, err)
		}
	}
}
