package input

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

func TestOnlyDecimalsAreNumbers(t *testing.T) {
	for text, want := range map[string]float64{"1.": 1, "+.5e1": 5, "-2E-1": -0.2, "1e999": math.Inf(1), "9007199254740993": 1 << 53} {
		if got, ok := ParseNumber([]byte(text)); !ok || got != want {
			t.Errorf("%q gives %v, %t", text, got, ok)
		}
	}
	for _, text := range []string{"", "-", ".", ".5e", "e5", "0x10", "0x1p2", "1_0", "nan", "inf", "1 ", "2024-01-02"} {
		if got, ok := ParseNumber([]byte(text)); ok {
			t.Errorf("%q gives %v", text, got)
		}
	}
}

func TestGrowthLeavesRoomForTheCopiesOfLists(t *testing.T) {
	if err := new(Growth).Check(32<<20, 0); err != nil {
		t.Error(err)
	}
	if err := new(Growth).Check(32<<20, 1<<60); !errors.Is(err, memory.ErrNotEnough) {
		t.Errorf("got %v", err)
	}
}

func TestBombIsStoppedEarly(t *testing.T) {
	encoder, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	frame := encoder.EncodeAll(bytes.Repeat([]byte("\n"), 1<<20), nil)
	file, err := New(bytes.NewReader(bytes.Repeat(frame, 4096)))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if n, err := io.Copy(io.Discard, file); n > 2*freeExpansion || err == nil || !strings.Contains(err.Error(), "limit of 1000 times") {
		t.Errorf("read %d bytes: %v", n, err)
	}
}

func TestHugeXZDictionaryIsRefused(t *testing.T) {
	block := []byte{2, 0, 0x21, 1, 39, 0, 0, 0} // 3 GiB
	stream := append([]byte("\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46"), binary.LittleEndian.AppendUint32(block, crc32.ChecksumIEEE(block))...)
	if _, err := New(bytes.NewReader(stream)); err == nil || !strings.Contains(err.Error(), "limit of 256 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestEncodings(t *testing.T) {
	long := strings.Repeat("a,b\n", headSize)
	for _, c := range []struct{ name, content, want string }{
		{"", BOM + "é\n", "é\n"},
		{"", "a\rb\r" + strings.Repeat("c\r", headSize), "a\nb\n" + strings.Repeat("c\n", headSize)},
		{"gbk", "\xba\xc3\xc6\xc0", "好评"},
		{"CP1251", "\xe4\xe0", "да"},
		{"latin1", "caf\xe9 \x80", "café €"},
		{"utf-16be", "\x00a", "a"},
		{"gbk", "\xff\xfe\xe9\x00", "é"},
		{"", "\xff\xfe\x00\x00\xe9\x00\x00\x00", "é"},
		{"gbk", BOM + "é", "é"},
		{"", "a\ncaf\xe9\n", "line 2: the text is not UTF-8; name its encoding, as in --encoding"},
		{"", long + "\xe9\n", long + "the text is not UTF-8"},
		{"utf-8", "\xe9\n", "line 1: the text is not in utf-8"},
		{"shift_jis", "a\n\n\xfd\xfd", "line 3: the text is not in shift_jis"},
		{"klingon", "a", "--encoding must be a name such as"},
	} {
		file, err := New(strings.NewReader(c.content))
		var got []byte
		if err = cmp.Or(err, file.DecodeText(c.name)); err == nil {
			got, err = io.ReadAll(file)
		}
		if err == nil && string(got) != c.want || err != nil && !strings.HasPrefix(string(got)+err.Error(), c.want) {
			t.Errorf("%.20q as %q gives %.40q, %v", c.content, c.name, got, err)
		}
	}
}

// FuzzText takes any bytes through decompression and decoding.
func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"a,b\r1,2\r", BOM + BOM + "caf\xe9", "\xff\xfea\x00\x00\xd8", "\x00\x00\xfe\xff\x00\x00\x00a", "\x1f\x8b\x08\x00", "BZh91AY&SY",
		"\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x00", "\x28\xb5\x2f\xfd\x20\x01\x09\x00\x00a",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := New(bytes.NewReader(content))
		if err != nil {
			return
		}
		defer file.Close()
		if err := file.DecodeText(""); err != nil {
			return
		}
		text, _ := file.ReadAll(1<<20, "a test") // what came before an error must hold up too
		if !utf8.Valid(text) {
			t.Fatalf("the text is %q", text)
		}
	})
}
