package recipe

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// chooseEncoder returns the source's Encoder. A flag that works on pixels keeps them.
func (r Request) chooseEncoder(isNamedSet bool) (string, error) {
	given, forPixels := r.Data.Read.Encoder, r.pixelFlag()
	switch isName := spec.NamesEncoder(r.Data.Read); {
	case isName && r.Init != "":
		return "", usage.Errorf("give --encoder or --init, not both: a trained model has its own inputs")
	case isName && forPixels != "":
		return "", usage.Errorf("%s works on pixels, and --encoder %s gives features in their place; leave one of them out", forPixels, given)
	case isName:
		return given, nil
	case isNamedSet && given == spec.AutoEncoder && forPixels == "" && r.Init == "":
		return hub.Pictures, nil
	case isNamedSet || r.Init != "":
		return "", nil
	case forPixels != "":
		return spec.NoEncoder, nil
	}
	return cmp.Or(given, spec.AutoEncoder), nil
}

// pixelFlag returns a given flag that needs the network to see pixels, or "".
func (r Request) pixelFlag() string {
	net, err := model.New(model.Spec{Layers: r.Model, Input: model.Vector(2), Classes: 2})
	switch {
	case r.Model != "" && (err != nil || slices.ContainsFunc(net.Layers, func(l model.Layer) bool { return l.Kind == model.Conv })):
		return "--model " + r.Model
	case r.Augment != "" && r.Augment != NoAugment:
		return "--augment"
	case r.Data.Read.Shape != model.Shape{}:
		return "--shape"
	case r.Data.PixelScale != 0:
		return "--pixel-scale"
	}
	return ""
}

// suitsLinear reports whether the inputs are nothing but what texts or an encoder's pictures give, which a linear model suits.
func suitsLinear(encoding model.Encoding) bool {
	if encoding.Pictures != nil {
		return true
	}
	return len(encoding.Columns) > 0 && !slices.ContainsFunc(encoding.Columns, func(c model.Column) bool { return c.Inputs() > 0 && c.Role != model.TextColumn })
}

func hasRuns(encoding model.Encoding) bool {
	return slices.ContainsFunc(encoding.Columns, func(c model.Column) bool { return words.Terms(c.Terms) == words.Runs })
}
