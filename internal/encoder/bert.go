package encoder

import (
	"cmp"
	"fmt"
	"io/fs"
	"slices"
)

// readBERT hands each norm to the layer that follows it, which is where a Network has them.
func readBERT(n *Network, files fs.FS, c config, t *tensors) error {
	n.PostNorm = true
	n.Words = t.get("embeddings.word_embeddings.weight", anySize, n.Width)
	n.Positions = slices.Clone(t.get("embeddings.position_embeddings.weight", anySize, n.Width))
	types := t.get("embeddings.token_type_embeddings.weight", anySize, n.Width)
	n.FinalNorm = t.norm("embeddings.LayerNorm", n.Width)
	for i := 0; i < c.Layers && t.err == nil; i++ {
		layer := fmt.Sprintf("encoder.layer.%d.", i)
		up := t.linear(layer+"intermediate.dense", anySize, n.Width)
		n.Blocks = append(n.Blocks, Block{
			AttentionNorm: n.FinalNorm,
			QKV:           t.qkv(layer+"attention.self", n.Width),
			Mix:           t.linear(layer+"attention.output.dense", n.Width, n.Width),
			MLPNorm:       t.norm(layer+"attention.output.LayerNorm", n.Width),
			Up:            up,
			Down:          t.linear(layer+"output.dense", n.Width, up.Out),
		})
		n.FinalNorm = t.norm(layer+"output.LayerNorm", n.Width)
	}
	if t.err != nil {
		return t.err
	}
	for position := range slices.Chunk(n.Positions, n.Width) {
		add(position, types[:n.Width])
	}
	return cmp.Or(readLength(n, files), readModules(n, files))
}
