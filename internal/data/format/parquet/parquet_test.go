package parquet

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table/tabletest"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// Package dataset holds pyarrow's files against their CSV files. The tests here are of files that lie.

const fixtures = "../../../../dataset/testdata/formats/*.parquet"

func read(content []byte) (*frame.Frame, error) {
	return Read(content, table.Options{}, new(input.Notes))
}

// tiny is a file of one optional column, with the one value 7.
type tiny struct {
	footer format.FileMetaData
	header format.PageHeader
	page   string
}

func newTiny() *tiny {
	f := &tiny{page: "\x02\x00\x00\x00\x02\x01" + "\x07\x00\x00\x00"}
	f.header.DataPageHeader = thrift.New(format.DataPageHeader{NumValues: 1, DefinitionLevelEncoding: format.RLE})
	f.footer.Schema = []format.SchemaElement{
		{Name: "root", NumChildren: thrift.New(int32(1))},
		{Name: "x", Type: thrift.New(format.Int32), RepetitionType: thrift.New(format.Optional)},
	}
	chunk := format.ColumnChunk{MetaData: format.ColumnMetaData{Type: format.Int32, NumValues: 1, DataPageOffset: 4}}
	f.footer.RowGroups = []format.RowGroup{{NumRows: 1, Columns: []format.ColumnChunk{chunk}}}
	return f
}

func (f *tiny) chunk() *format.ColumnMetaData { return &f.footer.RowGroups[0].Columns[0].MetaData }

func (f *tiny) bytes(t *testing.T) []byte {
	f.header.CompressedPageSize = int32(len(f.page))
	f.header.UncompressedPageSize = cmp.Or(f.header.UncompressedPageSize, f.header.CompressedPageSize)
	header, err := thrift.Marshal(new(thrift.CompactProtocol), &f.header)
	footer, footerErr := thrift.Marshal(new(thrift.CompactProtocol), &f.footer)
	if err != nil || footerErr != nil {
		t.Fatal(err, footerErr)
	}
	return fileOf(string(header)+f.page, string(footer))
}

func fileOf(pages, footer string) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(magic+pages+footer), uint32(len(footer))), magic...)
}

func TestClaimsAreRefusedBeforeAllocating(t *testing.T) {
	const huge, levels = "\xfe\xff\xff\xff\x07", "\x02\x00\x00\x00\x02\x01"
	changed := func(change func(*tiny)) []byte {
		f := newTiny()
		change(f)
		return f.bytes(t)
	}
	encoded := func(how format.Encoding, data string) []byte {
		return changed(func(f *tiny) { f.header.DataPageHeader.V.Encoding, f.page = how, levels+data })
	}
	for i, c := range []struct {
		content []byte
		want    string
	}{
		{newTiny().bytes(t), "x\n7"},
		{[]byte(magic + "\x15\xff\xff\xff\x7f" + magic), "footer claims 2147483647 bytes"},
		{fileOf("", "\x29\xfc"+huge), "footer can't be read"},
		{fileOf("", strings.Repeat("\xfc", 1<<20)), errClaim.Error()},
		{changed(func(f *tiny) { f.footer.Schema[0].NumChildren.V = math.MaxInt32 }), "schema is cut short"},
		{changed(func(f *tiny) { f.footer.RowGroups[0].NumRows = 1e9 }), "limit of 268435456 rows"},
		{changed(func(f *tiny) { f.chunk().NumValues = 1e8 }), "expands more than the limit"},
		{changed(func(f *tiny) { f.footer.RowGroups[0].NumRows = 2 }), "fewer values than"},
		{changed(func(f *tiny) { f.chunk().DataPageOffset = 1e9 }), "outside the file"},
		{changed(func(f *tiny) { f.header.UncompressedPageSize = math.MaxInt32 }), "limit of 1 GiB"},
		{changed(func(f *tiny) { f.header.UncompressedPageSize = 1 << 29 }), "expands more than the limit"},
		{changed(func(f *tiny) { f.header.DataPageHeader.V.NumValues = math.MaxInt32 }), errCount.Error()},
		{changed(func(f *tiny) { f.header.CRC = 1 }), "checksum"},
		{changed(func(f *tiny) { f.chunk().Codec, f.page = format.Snappy, huge }), errPageSize.Error()},
		{changed(func(f *tiny) { f.chunk().Codec, f.page = format.Lz4Raw, huge }), "lz4"},
		{changed(func(f *tiny) { f.chunk().Codec = format.LZO }), "LZO, which is not supported"},
		{changed(func(f *tiny) { f.page = "\x06\x00\x00\x00" + huge + "\x01" }), errCount.Error()},
		{encoded(format.RLEDictionary, "\x01"+huge+"\x00"), errCount.Error()},
		{encoded(format.RLEDictionary, "\x01\x02\x01"), "damaged"},
		{encoded(format.DeltaBinaryPacked, "\x80\x01\x04"+huge+"\x00"), errCount.Error()},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := tabletest.Show(read(c.content))
		if runtime.ReadMemStats(&after); !strings.Contains(got, c.want) || after.TotalAlloc-before.TotalAlloc > 1<<26 {
			t.Errorf("file %d gives %q after allocating %d bytes, want %q", i, got, after.TotalAlloc-before.TotalAlloc, c.want)
		}
	}
}

func TestNoWrongByteMakesAPanicOrALargeAllocation(t *testing.T) {
	paths, _ := filepath.Glob(fixtures)
	if len(paths) < 8 {
		t.Fatal(paths)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for _, path := range paths {
		whole, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for range 150 {
			content, at := slices.Clone(whole), random.IntN(len(whole))
			copy(content[at:], []string{string([]byte{byte(random.Uint32())}), "\xfe\xff\xff\xff\x03"}[at%2])
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			parsed, err := read(content)
			runtime.ReadMemStats(&after)
			if tabletest.CheckSound(t, parsed, err); after.TotalAlloc-before.TotalAlloc > 1<<27 {
				t.Errorf("%s, changed at %d, takes %d bytes: %v", path, at, after.TotalAlloc-before.TotalAlloc, err)
			}
		}
	}
}

func TestHadoopFramesItsLZ4(t *testing.T) {
	f := newTiny()
	f.chunk().Codec, f.header.UncompressedPageSize = format.Lz4, 10
	f.page = "\x00\x00\x00\x0a\x00\x00\x00\x0b\xa0" + f.page
	if got := tabletest.Show(read(f.bytes(t))); got != "x\n7" {
		t.Errorf("got %q", got)
	}
}

func TestBinaryColumnIsLeftOut(t *testing.T) {
	for value, want := range map[string]string{"ab": "x\nab", "\xff\xd8": "no column of numbers or text"} {
		f := newTiny()
		f.footer.Schema[1].Type.V, f.page = format.ByteArray, f.page[:6]+"\x02\x00\x00\x00"+value
		if got := tabletest.Show(read(f.bytes(t))); !strings.Contains(got, want) {
			t.Errorf("%q gives %q", value, got)
		}
	}
}

func TestHalfFloatsAreSpelledAsNumPyDoes(t *testing.T) {
	for bits, want := range map[uint16]float64{0x2e66: 0.1, 0x7bff: 65500, 0x0001: 6e-8, 0xbc01: -1.001, 0x3555: 0.3333} {
		if got, err := strconv.ParseFloat(string(half(parquet.FixedLenByteArrayValue(binary.LittleEndian.AppendUint16(nil, bits))).Spell()), 64); err != nil || got != want {
			t.Errorf("%#x gives %v, want %v", bits, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	paths, _ := filepath.Glob(fixtures)
	for _, path := range paths {
		content, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		before := slices.Clone(content)
		parsed, err := read(content)
		if tabletest.CheckSound(t, parsed, err); !bytes.Equal(content, before) {
			t.Fatal("reading changed the file's bytes")
		}
	})
}
