package encoder

import (
	"fmt"
	"io/fs"
	"slices"
)

func readDINOv2(n *Network, files fs.FS, c config, t *tensors) error {
	n.Pooling = []Statistic{First, Mean, Maximum, Deviation}
	n.FinalNorm = t.norm("layernorm", n.Width)
	for i := 0; i < c.Layers && t.err == nil; i++ {
		layer := fmt.Sprintf("encoder.layer.%d.", i)
		up := t.linear(layer+"mlp.fc1", anySize, n.Width)
		n.Blocks = append(n.Blocks, Block{
			AttentionNorm: t.norm(layer+"norm1", n.Width),
			QKV:           t.qkv(layer+"attention.attention", n.Width),
			Mix:           t.linear(layer+"attention.output.dense", n.Width, n.Width).times(t.get(layer+"layer_scale1.lambda1", n.Width)),
			MLPNorm:       t.norm(layer+"norm2", n.Width),
			Up:            up,
			Down:          t.linear(layer+"mlp.fc2", n.Width, up.Out).times(t.get(layer+"layer_scale2.lambda1", n.Width)),
		})
	}
	class := t.get("embeddings.cls_token", 1, 1, n.Width)
	positions := t.get("embeddings.position_embeddings", 1, anySize, n.Width)
	filters := t.get("embeddings.patch_embeddings.projection.weight", n.Width, 3, anySize, anySize)
	bias := t.get("embeddings.patch_embeddings.projection.bias", n.Width)
	if t.err != nil {
		return t.err
	}
	if err := readPatches(n, files, filters, bias, positions); err != nil {
		return err
	}
	add(n.Positions, class)
	return nil
}

// times folds a scale for each output into l.
func (l Linear) times(scales []float32) Linear {
	l.Weight, l.Bias = slices.Clone(l.Weight), slices.Clone(l.Bias)
	for out, scale := range scales {
		l.Bias[out] *= scale
		for i := range l.In {
			l.Weight[out*l.In+i] *= scale
		}
	}
	return l
}
