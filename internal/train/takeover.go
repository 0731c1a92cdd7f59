package train

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

// readInit returns each network of Settings.Init in the layout of the plan's.
func readInit(data *rundata.Data, plan recipe.Plan, listener rundata.Listener) (networks []run.Values, err error) {
	s, net, path := plan.Settings, plan.Net, rundata.ShortPath(plan.Init)
	file, err := run.LoadModel(path)
	if errors.Is(err, model.ErrNoMetadata) {
		file, err = loadBare(run.ModelPath(path), net, data)
	}
	if err != nil {
		return nil, err
	}
	renamed := file.Classes != nil && !file.Imported && !slices.Equal(file.Classes, data.Classes)
	hasBody := len(net.Layers) > 1 || len(file.Encoding.Encoders) > 0
	newOutput := file.Net.Spec.Classes != net.Spec.Classes || renamed && hasBody
	if !canTakeOver(file.Net, net) {
		return nil, fmt.Errorf("%s holds %s, and this run needs %s", path, describe(file.Net), describe(net))
	}
	switch {
	case newOutput && !hasBody:
		return nil, fmt.Errorf("%s holds %s, and this data has other classes; with no layer but the output layer, there is nothing to keep", path, describe(file.Net))
	case newOutput:
		listener.Notef("%s has other classes, so its output layer for %d is replaced by a new one for these %d.", path, file.Net.Outputs(), net.Outputs())
	case renamed:
		listener.Notef("Warning: %s names its classes otherwise than this data does. They are matched by position.", path)
	case file.Imported:
		listener.Notef("%s has as many outputs as there are classes, and does not name them. They are matched by position.", path)
	}
	if was, is := file.Net.Spec.Input, net.Spec.Input; was != is {
		listener.Notef("%s takes images of shape %v, and this run gives it %v.", path, was, is)
	} else if !reflect.DeepEqual(file.Encoding, data.Encoding) {
		listener.Notef("Warning: %s was trained with another input scaling. This run takes its own from the data.", path)
	}
	if file.Beside != nil {
		listener.Notef("%s also has a network on the pixels, which this run leaves out. To train both again, leave out --init.", path)
	}
	if file.Threshold != 0 && s.Threshold == "" && !newOutput {
		listener.Notef("%s has the threshold %g, which suited its own weights. The new model has none without --threshold.", path, file.Threshold)
	}
	if file.Networks() > 1 && !s.IsEnsemble() {
		listener.Notef("%s is an ensemble, and this run trains one network, which starts from the first of its %d.", path, file.Networks())
		file.Weights, file.Buffers = file.Member(0)
		file.Members = 0
	}
	warnOfSeenRows(data, s, path, listener)
	for member := range file.Networks() {
		weights, buffers := file.Member(member)
		networks = append(networks, run.Values{Weights: takeOver(file.Net, weights, net, newOutput), Buffers: buffers})
	}
	return networks, nil
}

// warnOfSeenRows keeps the figures on rows that the initial weights learnt from passing for those on new rows.
func warnOfSeenRows(data *rundata.Data, s recipe.Settings, path string, listener rundata.Listener) {
	record := run.RecordOf(path)
	if record == nil {
		return
	}
	test, validation := data.SeenBy(record, s.Folds)
	if test {
		listener.Notef("Warning: %s learnt from this data and did not hold out these test rows, so the test figures may be too good. It had --seed %d.",
			path, record.Settings.Data.Read.Seed)
	}
	if validation {
		listener.Notef("Warning: %s learnt from the rows that validate this run, so their figures are too good.", path)
	}
}

// loadBare reads a file that does not describe itself as net, but with the outputs that it has. It names no classes.
func loadBare(path string, net *model.Network, data *rundata.Data) (file *model.File, err error) {
	file = &model.File{Net: net, Encoding: data.Encoding}
	file.Weights, file.Buffers, err = net.LoadTensors(path)
	if other, ok := errors.AsType[*model.OutputsError](err); ok && len(net.Layers) > 1 {
		spec := net.Spec
		spec.Classes, spec.Quantity = other.Outputs, false
		if own, specErr := model.New(spec); specErr == nil {
			file.Net = own
			file.Weights, file.Buffers, err = own.LoadTensors(path)
		}
	}
	return file, err
}

// canTakeOver reports whether to is from with other classes, or with another
// input that changes no tensor but a first convolution's, from colour to grey.
func canTakeOver(from, to *model.Network) bool {
	spec := from.Spec
	spec.Classes, spec.Quantity, spec.Input = to.Spec.Classes, to.Spec.Quantity, to.Spec.Input
	if spec != to.Spec || len(from.Layers) != len(to.Layers) {
		return false
	}
	output := len(to.Layers) - 1
	for i, l := range to.Layers[:output] {
		if was := from.Layers[i]; !slices.Equal(was.WeightDims(), l.WeightDims()) && (i > 0 || !turnsGrey(was, l)) {
			return false
		}
	}
	return from.Layers[output].In == to.Layers[output].In
}

func turnsGrey(was, is model.Layer) bool {
	return is.Kind == model.Conv && was.In.Channels == 3 && is.In.Channels == 1
}

// takeOver returns the weights of one network in another's layout. A new output layer is zero, so that
// its first gradients do not stir up the layers before it.
func takeOver(from *model.Network, trained []float32, net *model.Network, newOutput bool) []float32 {
	weights, kept := make([]float32, net.Params), net.Layers
	if newOutput {
		kept = kept[:len(kept)-1]
	}
	for i, l := range kept {
		was := from.Layers[i]
		copy(l.Bias.Of(weights), was.Bias.Of(trained))
		weight := l.Weight.Of(weights)
		if !turnsGrey(was, l) {
			copy(weight, was.Weight.Of(trained))
			continue
		}
		// A grey image is one whose three colours are equal, so each filter is the sum of its three.
		area := l.Size * l.Size
		for j, w := range was.Weight.Of(trained) {
			weight[j/(3*area)*area+j%area] += w
		}
	}
	return weights
}

func describe(net *model.Network) string {
	text := fmt.Sprintf("the model %s for %d classes and inputs of shape %v", net.Name(), net.Spec.Classes, net.Spec.Input)
	if net.Spec.NoBias {
		text += ", without biases"
	}
	return text
}
