package recipe

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/optim"
)

// ParamFlags writes the optimizer's parameters and its schedule as the flags that give them.
func (s Settings) ParamFlags() string {
	var flags []string
	for _, row := range s.Table() {
		switch value := row.value(); {
		case row.Name == "momentum" && s.Optimizer.Kind == optim.Spectral:
			flags = append(flags, fmt.Sprint("--momentum ", value))
		case row.traits&printed == 0 || value.IsZero() || value.String() == Constant:
		case value.Kind() == reflect.Bool:
			flags = append(flags, "--"+row.Name)
		default:
			flags = append(flags, fmt.Sprintf("--%s %v", row.Name, value))
		}
	}
	return strings.Join(flags, " ")
}

// RecipeFlags writes all that a recipe can choose, but the model, as the flags that give it.
func (s Settings) RecipeFlags() string {
	length := fmt.Sprint("--epochs ", s.Epochs)
	if s.Steps != nil {
		length = fmt.Sprint("--steps ", *s.Steps)
	}
	if s.Patience > 0 {
		length += fmt.Sprint(" --patience ", s.Patience)
	}
	text := fmt.Sprintf("%s --batch-size %d --optimizer %s %s", length, s.BatchSize, s.Optimizer.Kind, s.ParamFlags())
	// ParamFlags leaves this out, and it is no default here.
	if s.Schedule.Kind == Constant {
		text += " --schedule " + Constant
	}
	return strings.Join(strings.Fields(text+" "+s.TrainingFlags()), " ")
}

// TrainingFlags writes as flags how a step sees its batch, and what it trains. It is empty for the paper's way.
func (s Settings) TrainingFlags() string {
	var flags []string
	if s.LabelSmoothing != nil {
		flags = append(flags, fmt.Sprint("--label-smoothing ", *s.LabelSmoothing))
	}
	if s.Augment != "" {
		flags = append(flags, "--augment "+s.Augment)
	}
	if s.NormGroup != 0 && s.NormGroup != s.BatchSize {
		flags = append(flags, fmt.Sprint("--bn-group ", s.NormGroup))
	}
	if s.ClassWeights != "" {
		flags = append(flags, "--class-weights "+s.ClassWeights)
	}
	if s.Freeze {
		flags = append(flags, "--freeze")
	}
	if s.Calibrate {
		flags = append(flags, "--calibrate")
	}
	if s.Refit {
		flags = append(flags, "--refit")
	}
	return strings.Join(flags, " ")
}
