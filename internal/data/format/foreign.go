package format

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
)

// foreignBinary names the files that people give by mistake.
func foreignBinary(head []byte) error {
	for _, known := range []struct {
		offset         int
		magic, message string
	}{
		{0, "\xd0\xcf\x11\xe0", "an old .xls workbook, or an .xlsx one with a password; save it as .xlsx with none, or as CSV"},
		{0, "PARE\x1c", "an encrypted Parquet file; write it again without encryption"},
		{0, "ORC\x0a", "an ORC file; export it as Parquet or CSV"},
		{0, "Obj\x01", "an Avro file; export it as Parquet or CSV"},
		{0, "FEA1\x00", "a Feather file; export it as Parquet or CSV"},
		{0, "$FL2@(#)", "an SPSS file; export it as CSV"},
		{0, "<stata_dta>", "a Stata file; export it as CSV"},
		{0, "X\n\x00\x00\x00", "an R object; save it with write.csv"},
		{0, "RDX3\n", "an R workspace; save its table with write.csv"},
		{0, "ARROW1\x00", "an Arrow or Feather file; export it as Parquet or CSV"},
		{0, "SQLite format 3", "an SQLite database; export the table as CSV"},
		{0, "\x89HDF", "an HDF5 file; export its arrays with numpy.savez"},
		{0, "MATLAB ", "a MATLAB file; export its arrays as CSV or with numpy.savez"},
		{0, "\x80\x04\x95", "a Python pickle; export its arrays with numpy.savez"},
		{0, "\x80\x05\x95", "a Python pickle; export its arrays with numpy.savez"},
		{0, "%PDF-", "a PDF document, and not data"},
		{0, "7z\xbc\xaf", "a 7z archive; unpack it first"},
		{0, "Rar!\x1a", "a RAR archive; unpack it first"},
		{0, "\x1f\x8b", "compressed twice; decompress it once first"},
		{257, "ustar", "a tar archive; unpack it, and give the file or the folder inside"},
		{4, "ftyp", "a HEIC or AVIF image, or a video; convert it to JPEG or PNG"},
		{4, "\x00\x00\x00\x00{\"", "a model file, and not data"},
	} {
		if bytes.HasPrefix(head[min(known.offset, len(head)):], []byte(known.magic)) {
			return errors.New("this is " + known.message)
		}
	}
	return nil
}

var foreignTexts = []struct {
	start   *regexp.Regexp
	message string
}{
	{regexp.MustCompile(`(?s)^\s*<.*urn:(schemas-microsoft-com:office:(spreadsheet|excel)|oasis:names:tc:opendocument)`), "a spreadsheet saved as XML or as a web page; save it as .xlsx or CSV"},
	{regexp.MustCompile(`(?i)^\s*<(!doctype|html|\?xml)`), "an HTML or XML page, as a failed download leaves, and not a table"},
	{regexp.MustCompile(`^\s*\[(\s*\[[^\]]*\]\s*,|[^\]\n]*,[^\]\n]*\]\r?\n\[)`), "JSON with lists for rows; write a record for each row, as pandas does with orient=\"records\""},
	{regexp.MustCompile(`^version https://git-lfs`), "a Git LFS pointer; `git lfs pull` fetches the data"},
}

func foreignText(head []byte) error {
	if len(head) == 0 {
		return fmt.Errorf("the file is empty: %w", table.ErrNoRows)
	}
	for _, known := range foreignTexts {
		if known.start.Match(head) {
			return errors.New("this is " + known.message)
		}
	}
	if at := bytes.IndexByte(head, 0); at >= 0 {
		return fmt.Errorf("line %d: the file has binary data, and is not a table, a LIBSVM file, an image, IDX or NumPy; if it is text in UTF-16, pass --encoding utf-16le", input.LineAt(head, at))
	}
	return nil
}

func foreignArchive(archive *zip.Reader) error {
	known := map[string]string{
		"content.xml":        "an OpenDocument file, such as .ods; save it as .xlsx or CSV",
		"xl/workbook.bin":    "a binary .xlsb workbook; save it as .xlsx or CSV",
		"Index/Document.iwa": "a file of Apple's Numbers; export it as .xlsx or CSV",
		"word/document.xml":  "a Word document, and not data",
	}
	for _, member := range archive.File {
		if message, ok := known[member.Name]; ok {
			return errors.New("this is " + message)
		}
	}
	return nil
}

// vowpalRow is any label, weight and tag, and then a bar that is followed by a namespace or a space, and by a feature.
var vowpalRow = regexp.MustCompile(`^(?:(?:[-+\d][-+\d.eE:,]* +)+[^\s,;|]* *|'\S* *)?\|\S* +[^\s|]`)

// isVowpalWabbit tells its rows from those of a table with bars, which has a header, or cells that are not name:value.
func isVowpalWabbit(head []byte) bool {
	rows, marked := 0, 0
	for line := range bytes.Lines(head[:bytes.LastIndexByte(head, '\n')+1]) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		if !vowpalRow.Match(line) {
			return false
		}
		if rows++; vowpalMark.Match(line) {
			marked++
		}
	}
	return 2*marked > rows
}

// vowpalMark is a namespace, a tag or a feature's value.
var vowpalMark = regexp.MustCompile(`(^| )\|[^\s|]|^\S+ .*'\S*\||\|.* [^\s|:]*[^\s|:\d][^\s|:]*:-?[\d.]|^\S+ \| \d+:[-\d.]+ \d+:`)
