package tokenizer

import (
	"encoding/binary"
	"errors"
	"strings"

	"github.com/rivo/uniseg"
)

// charmap is SentencePiece's table of replacements: a double-array trie, whose leaves point to strings that end in a zero byte.
type charmap struct {
	trie         []uint32
	replacements string
}

// newCharmap reads the trie's length in bytes, the trie, and the strings.
func newCharmap(blob []byte) (normalizer, error) {
	if len(blob) < 8 || uint64(binary.LittleEndian.Uint32(blob)) > uint64(len(blob)-4) || binary.LittleEndian.Uint32(blob) < 4 {
		return nil, errors.New("the character map is damaged")
	}
	size := binary.LittleEndian.Uint32(blob)
	c := &charmap{trie: make([]uint32, size/4), replacements: string(blob[4+size:])}
	_, err := binary.Decode(blob[4:], binary.LittleEndian, c.trie)
	return c.normalize, err
}

// normalize follows Hugging Face where that differs from SentencePiece: a short grapheme cluster is replaced
// whole by what its shortest known prefix maps to, and any other character by character.
func (c *charmap) normalize(text string) string {
	const shortCluster = 5
	var out strings.Builder
	out.Grow(len(text))
	for cluster, state := "", -1; text != ""; {
		cluster, text, _, state = uniseg.FirstGraphemeClusterInString(text, state)
		if replacement, found := c.lookUp(cluster); found && len(cluster) <= shortCluster {
			out.WriteString(replacement)
			continue
		}
		for _, r := range cluster {
			if replacement, found := c.lookUp(string(r)); found {
				out.WriteString(replacement)
			} else {
				out.WriteRune(r)
			}
		}
	}
	return strings.ToValidUTF8(out.String(), "\uFFFD")
}

// lookUp returns the replacement of the shortest prefix of key that has one.
func (c *charmap) lookUp(key string) (string, bool) {
	const isValue, hasLeaf, farOffset = 1 << 31, 1 << 8, 1 << 9
	offset := func(unit uint32) uint32 { return unit >> 10 << (unit & farOffset >> 6) }
	node, size := offset(c.trie[0]), uint32(len(c.trie))
	for _, b := range []byte(key) {
		if node ^= uint32(b); b == 0 || node >= size || c.trie[node]&(isValue|0xff) != uint32(b) {
			break
		}
		unit := c.trie[node]
		if node ^= offset(unit); unit&hasLeaf != 0 && node < size {
			replacement, _, _ := strings.Cut(c.replacements[min(int(c.trie[node]&^isValue), len(c.replacements)):], "\x00")
			return replacement, true
		}
	}
	return "", false
}
