package input

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"pgregory.net/rapid"
)

const decimalSyntax = `[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?`

var decimal = regexp.MustCompile("^" + decimalSyntax)

// checkScan compares ScanNumber with its plain twin: a regular expression and strconv.
func checkScan(t rapid.TB, text string) {
	number := decimal.FindString(text)
	want, _ := strconv.ParseFloat(number, 64)
	if got, length := ScanNumber([]byte(text)); length != len(number) || math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q gives %v of length %d, want %v of length %d", text, got, length, want, len(number))
	}
}

func TestScanNumberAgreesWithStrconv(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		checkScan(t, rapid.StringMatching(decimalSyntax+`[ :e.x]?`).Draw(t, "text"))
		checkScan(t, strconv.FormatFloat(rapid.Float64().Draw(t, "value"), 'g', rapid.IntRange(1, 20).Draw(t, "digits"), 64))
	})
}

func FuzzScanNumber(f *testing.F) {
	for _, seed := range []string{"", "-", ".", "-0", "1.", ".5e", "1e22", "1e23", "9007199254740993", "18446744073709551617", "1e999", "0x10", "1_0", "nan", "4.9e-324"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { checkScan(t, text) })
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

func TestToUTF8KeepsWhatIsAlreadyUTF8(t *testing.T) {
	if got, recoded := ToUTF8([]byte("caf\xe9 \x80 naïve")); string(got) != "café € naïve" || !recoded {
		t.Errorf("got %q, %t", got, recoded)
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
		if _, err := file.DecodeText(); err != nil {
			return
		}
		text, _ := file.ReadAll(1<<20, "a test") // what came before an error must hold up too
		if decoded, _ := ToUTF8(text); !utf8.Valid(decoded) || bytes.HasPrefix(text, []byte(BOM)) {
			t.Fatalf("the text is %q", decoded)
		}
	})
}
