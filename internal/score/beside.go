package score

import (
	"errors"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
)

// withBeside averages a model's outputs with those of the network on thumbnails that stands beside it, if there is one.
// That one is small, and runs on the CPU.
func withBeside(file *model.File, run outputs) outputs {
	if file.Beside == nil {
		return run
	}
	beside, own, its := newPool(file.Beside), file.Net.Outputs(), file.Beside.Net.Outputs()
	return func(samples *sample.Samples, rows []int32) ([]float32, error) {
		if samples.Pictures == nil {
			return nil, errors.New("the model also looks at the pixels, so it needs pictures and not their features")
		}
		small, err := samples.Thumbnails(sample.Convert[int](rows), file.Beside.Net.Spec.Input.Channels)
		if err != nil {
			return nil, err
		}
		others, err := beside.run(small, engine.First(len(rows)))
		if err != nil {
			return nil, err
		}
		outputs, err := run(samples, rows)
		for i := range outputs {
			if own == its {
				outputs[i] = (outputs[i] + others[i]) / 2
			} else { // binary logistic regression has one output, the difference of two
				outputs[i] = (outputs[i] + others[2*i+1] - others[2*i]) / 2
			}
		}
		return outputs, err
	}
}
