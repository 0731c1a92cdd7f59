package tokenizer

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
)

const tinyWordPiece = `{
"added_tokens": [{"id": 3, "content": "[MASK]"}],
"normalizer": {"type": "BertNormalizer", "clean_text": true, "handle_chinese_chars": true, "strip_accents": null, "lowercase": true},
"pre_tokenizer": {"type": "BertPreTokenizer"},
"post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
"model": {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##", "max_input_chars_per_word": 8,
  "vocab": {"[UNK]": 0, "[CLS]": 1, "[SEP]": 2, "[MASK]": 3, "cafe": 4, "ca": 5, "##s": 6, "$": 7, "我": 8, "##fe": 9}}}`

// tinyUnigram's character map has one entry, from A to a.
func tinyUnigram() string {
	trie := make([]uint32, 128)
	trie['A'], trie['A'^1] = 1<<10|1<<8|'A', 1<<31
	blob, _ := binary.Append(binary.LittleEndian.AppendUint32(nil, 4*128), binary.LittleEndian, trie)
	return `{
"added_tokens": [{"id": 9, "content": "<mask>", "lstrip": true}],
"normalizer": {"type": "Sequence", "normalizers": [
  {"type": "Precompiled", "precompiled_charsmap": "` + base64.StdEncoding.EncodeToString(append(blob, "a\x00"...)) + `"},
  {"type": "Replace", "pattern": {"Regex": " {2,}"}, "content": " "}]},
"pre_tokenizer": {"type": "Metaspace", "replacement": "▁", "add_prefix_space": true},
"post_processor": {"type": "TemplateProcessing", "single": [{"SpecialToken": {"id": "<s>"}}, {"Sequence": {"id": "A"}}, {"SpecialToken": {"id": "</s>"}}],
  "special_tokens": {"<s>": {"ids": [1]}, "</s>": {"ids": [2]}}},
"model": {"type": "Unigram", "unk_id": 0,
  "vocab": [["<unk>", 0], ["<s>", 0], ["</s>", 0], ["▁", -2], ["▁a", -1], ["▁ab", -3], ["bc", -1], ["c", -1], ["\",", -1]]}}`
}

func mustParse(t *testing.T, content string) *Tokenizer {
	t.Helper()
	tokenizer, err := Parse([]byte(content))
	if err != nil {
		t.Fatal(err)
	}
	return tokenizer
}

func TestTinyTokenizers(t *testing.T) {
	for content, cases := range map[string]map[string][]int32{
		tinyWordPiece: {
			"": {1, 2}, "CAFÉS\u200b ca": {1, 4, 6, 5, 2}, "ca$ca我我": {1, 5, 7, 5, 8, 8, 2}, "cafex 👍": {1, 0, 0, 2},
			"ca[MASK]ca": {1, 5, 3, 5, 2}, "cafesssss": {1, 0, 2},
		},
		tinyUnigram(): {
			"": {1, 2}, "Abc": {1, 4, 6, 2}, "ab   c": {1, 5, 3, 7, 2}, "aกข👍c": {1, 4, 0, 7, 2}, "a  <mask>c": {1, 4, 9, 3, 7, 2},
			"a\",": {1, 4, 8, 2}, "A\u0301": {1, 4, 2},
		},
	} {
		tokenizer := mustParse(t, content)
		for text, want := range cases {
			if got, cut := tokenizer.Encode(text, 100); cut || !slices.Equal(got, want) {
				t.Errorf("%q gives %v, want %v", text, got, want)
			}
		}
		rapid.Check(t, func(t *rapid.T) {
			parts := rapid.SliceOf(rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"cafes", " ", "abc", "<mask>", "[MASK]", "\xff", "▁"})))
			text, limit := strings.Join(parts.Draw(t, "parts"), ""), rapid.IntRange(2, 12).Draw(t, "limit")
			all, _ := tokenizer.Encode(text, 1<<30)
			ids, cut := tokenizer.Encode(text, limit)
			want := append(slices.Clone(all[:min(len(all), limit)-1]), 2)
			if !slices.Equal(ids, want) || cut != (len(all) > limit) || int(slices.Max(all)) >= tokenizer.Size() {
				t.Fatalf("%v, cut %v, of %v", ids, cut, all)
			}
		})
	}
}

func TestOtherKindsAreRefusedByName(t *testing.T) {
	for _, c := range [][3]string{
		{`"WordPiece"`, `"BPE"`, `model "BPE"`}, {"BertNormalizer", "NFKC", `normalizer "NFKC"`},
		{"BertPreTokenizer", "ByteLevel", `pre-tokenizer "ByteLevel"`}, {"BertProcessing", "ByteLevel", `post-processor "ByteLevel"`},
		{`"[UNK]": 0`, `"?": 0`, "lacks"}, {`"ca": 5`, `"ca": -5`, "negative"}, {`"unk_id": 0`, `"unk_id": 99`, "unknown"},
		{`"unk_id": 0`, `"unk_id": 0, "byte_fallback": true`, "byte_fallback"}, {`charsmap": "AAIA`, `charsmap": "AAMA`, "damaged"},
		{`["c", -1]`, `["c"]`, "entry"}, {`["c", -1]`, `["c,"]`, "JSON"}, {`["c", -1]`, `null`, "entry"},
	} {
		content := tinyWordPiece
		if !strings.Contains(content, c[0]) {
			content = tinyUnigram()
		}
		if _, err := Parse([]byte(strings.Replace(content, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: %v", c[1], err)
		}
	}
}

// The ids in the file are those of tokenizers 0.23.3.
func TestPublishedTokenizers(t *testing.T) {
	lines, err := os.ReadFile("testdata/published.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{hub.English, hub.Multilingual} {
		repo, err := hub.Open(t.Context(), name, hub.Options{Offline: true})
		var content []byte
		if err == nil {
			content, err = fs.ReadFile(repo, "tokenizer.json")
		}
		if errors.Is(err, hub.ErrUnavailable) {
			t.Skipf("%s is not in the cache", name)
		}
		tokenizer := mustParse(t, string(content))
		for line := range strings.Lines(string(lines)) {
			var want struct {
				Text string
				IDs  map[string][]int32
			}
			if err := json.Unmarshal([]byte(line), &want); err != nil {
				t.Fatal(err)
			}
			if got, _ := tokenizer.Encode(want.Text, 512); !slices.Equal(got, want.IDs[name]) {
				t.Errorf("%s: %+q gives %v, want %v", name, want.Text, got, want.IDs[name])
			}
		}
	}
}
