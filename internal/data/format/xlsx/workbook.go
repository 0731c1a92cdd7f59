// Package xlsx reads a sheet of an Excel workbook as the CSV file that holds the same values.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// maxUnpacked bounds all the parts of a workbook together, which are held in memory.
const maxUnpacked = 4 << 30

const (
	maxSheets    = 1 << 10
	workbookPart = "xl/workbook.xml"
)

// Is says whether a zip archive is a workbook.
func Is(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.ReplaceAll(part.Name, `\`, "/") == workbookPart })
}

type workbook struct {
	*excelize.File
	// size is that of the file.
	size   int
	sheets []*sheet
	// styles holds the kind of number that each cell style shows.
	styles []kind
	is1904 bool
}

func open(content []byte, archive *zip.Reader) (*workbook, error) {
	if err := checkParts(archive, len(content)); err != nil {
		return nil, err
	}
	// With both limits alike, nothing goes to a temporary file, which a killed process would leave behind.
	file, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	w := &workbook{File: file, size: len(content), styles: styleKinds(file)}
	w.is1904 = file.WorkBook.WorkbookPr != nil && file.WorkBook.WorkbookPr.Date1904
	if err := w.listSheets(); err != nil || len(w.sheets) == 0 {
		return w, err
	}
	// The library reads the shared texts along with a first row.
	rows, err := file.Rows(w.sheets[0].name)
	if err == nil {
		_, err = rows.Columns()
	}
	if file.SharedStrings == nil {
		return nil, fmt.Errorf("the workbook's texts are damaged: %w", err)
	}
	return w, nil
}

// checkParts checks the sizes before anything is unpacked, and the checksums, which the library passes over.
func checkParts(archive *zip.Reader, packed int) error {
	var unpacked int64
	for _, part := range archive.File {
		if unpacked += int64(min(part.UncompressedSize64, maxUnpacked+1)); unpacked > maxUnpacked {
			return fmt.Errorf("the workbook unpacks to more than the limit of %d GiB; save the sheet as CSV", maxUnpacked>>30)
		}
	}
	if err := input.CheckExpansion(int64(packed), unpacked); err != nil {
		return err
	}
	for _, part := range archive.File {
		content, err := part.Open()
		if err == nil {
			_, err = io.Copy(io.Discard, content)
			err = errors.Join(err, content.Close())
		}
		if err != nil {
			return fmt.Errorf("the workbook's part %s is damaged: %w", input.Quote(part.Name), err)
		}
	}
	// The library's buffers grow to twice their content.
	return memory.Check("the unpacked workbook", 3*unpacked)
}

func (w *workbook) part(name string) []byte {
	stored, _ := w.Pkg.Load(name)
	content, _ := stored.([]byte)
	return content
}

func (w *workbook) listSheets() error {
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:",attr"`
		}
	}
	if err := xml.Unmarshal(w.part("xl/_rels/workbook.xml.rels"), &links); err != nil {
		return fmt.Errorf("the workbook's list of sheets is damaged: %w", err)
	}
	parts := make(map[string]string)
	for _, link := range links.Relationship {
		target := strings.ReplaceAll(link.Target, `\`, "/")
		if !path.IsAbs(target) {
			target = path.Join("/xl", target)
		}
		parts[link.ID] = path.Clean(target)[1:]
	}
	for _, listed := range w.WorkBook.Sheets.Sheet {
		name := parts[listed.ID]
		w.sheets = append(w.sheets, &sheet{name: listed.Name, isHidden: listed.State != "" && listed.State != "visible", content: w.part(name)})
	}
	if len(w.sheets) > maxSheets {
		return fmt.Errorf("the workbook has more than the limit of %d sheets", maxSheets)
	}
	return nil
}
