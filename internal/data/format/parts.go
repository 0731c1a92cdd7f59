package format

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"sort"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

var (
	// partFile is how Spark and Hive name a part, which may have no extension.
	partFile = regexp.MustCompile(`^(part-|\d{6}_\d)`)
	// aboutParts is a path, from the folder, of what the writers leave beside the parts.
	aboutParts = regexp.MustCompile(`(?i)(^|/)(_[^/=]*(/|$)|(dataset_(infos?|dict)|state)\.json$)`)
	// serial is what differs between the names of one table's parts.
	serial = regexp.MustCompile(`[0-9a-f]+|=[^/]*/`)
	// partition is a folder that holds the value of a column.
	partition = regexp.MustCompile(`([^/=]+)=([^/]*)/`)
)

// loadParts reads a folder whose files are one table, or one for each split.
func (s *Source) loadParts(files []string) error {
	splits := make(map[int][]string)
	files = slices.DeleteFunc(files, func(path string) bool { return notLabels.MatchString(filepath.Base(path)) || !s.files.IsFile(path) })
	for _, path := range files {
		switch name := s.shortName(path); {
		case strings.Contains(name, "_delta_log/"):
			return errors.New("this is a Delta Lake table, whose parts may hold deleted rows; export it as plain Parquet")
		case len(files) == 1, !aboutParts.MatchString(name) && (tableEnding.MatchString(name) || partFile.MatchString(filepath.Base(name))):
			split := partOf(partition.ReplaceAllStringFunc(name, func(folder string) string {
				return strings.Repeat(folder, strings.Count(folder, "split=")) // any other holds data
			}))
			splits[split] = append(splits[split], path)
		}
	}
	train := trainPart
	for _, split := range []int{unmarkedPart, testPart, validationPart} {
		if splits[train] == nil {
			train = split
		}
	}
	if splits[train] == nil {
		return errors.New("the folder has no image, no table and no folders of texts; for another file, give its own path")
	}
	if err := s.joinParts(splits[train]); err != nil {
		return err
	}
	delete(splits, train)
	for _, split := range []int{testPart, validationPart} {
		if splits[split] == nil || s.Test != nil || s.Training && s.Options.Test != "" {
			continue
		}
		test := s.part(s.Path)
		if err := test.joinParts(splits[split]); err != nil {
			return err
		}
		if !s.Labelled || !lacksColumn(test.Frame, s.Frame) {
			s.Test, test.Title = test, input.Quote(s.shortName(splits[split][0]))+strings.Repeat(" with its other parts", min(len(splits[split])-1, 1))
			delete(splits, split)
		}
	}
	for split := range validationPart + 1 {
		if paths := splits[split]; paths != nil && !s.TestOnly() {
			s.Notes.Add("Not used: %s, such as %s.", input.Count(len(paths), "table"), input.Quote(s.shortName(paths[0])))
		}
	}
	return nil
}

func (s *Source) shortName(path string) string { return filepath.ToSlash(relative(s.Path, path)) }

// lacksColumn says that test data has no values where most training rows have one, as when it has no labels.
func lacksColumn(test, train *frame.Frame) bool {
	named := test.Index().Exact
	return len(test.Columns) < len(train.Columns) && !train.HasHeader || train.HasHeader && slices.ContainsFunc(train.Columns, func(c *frame.Column) bool {
		return (named[c.Name] == nil || named[c.Name].IsEmpty()) && (c == train.Label || c.Share(func(cell []byte) bool { return len(cell) > 0 }) > 0.5)
	})
}

// joinParts makes the source's frame from the rows of several files.
func (s *Source) joinParts(paths []string) error {
	var parts []*Source
	for _, path := range paths {
		name := s.shortName(path)
		if first := s.shortName(paths[0]); serial.ReplaceAllString(name, "") != serial.ReplaceAllString(first, "") {
			return fmt.Errorf("%s and %s are not named as parts of one table; give one file's or one folder's own path", input.Quote(first), input.Quote(name))
		}
		part := s.part(path)
		if part.Title, part.isCandidate = name, true; len(parts) > 0 {
			part.Notes = new(input.Notes) // they would repeat the first part's
			if strings.HasPrefix(parts[0].Format, "table with") {
				part.Options.Header = map[bool]string{true: "yes", false: "no"}[parts[0].Frame.HasHeader]
			}
		}
		err := part.loadFile()
		if len(paths) > 1 && errors.Is(err, table.ErrNoRows) {
			continue
		} else if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		parts = append(parts, part)
	}
	if len(parts) == 0 {
		return table.ErrNoRows
	}
	first := parts[0]
	if s.Format, s.Options = first.Format, first.Options; len(parts) == 1 && !partition.MatchString(first.Title) {
		s.Frame, s.within = first.Frame, first.Title+": "+first.within
		return nil
	}
	s.Format += ", " + input.Count(len(paths), "part")
	return s.concatenate(parts)
}

// concatenate matches the parts' columns by their names, and adds those of their key=value folders.
func (s *Source) concatenate(parts []*Source) error {
	first, options := parts[0].Frame, s.tableOptions()
	f := frame.New(0, map[bool][]string{true: {}}[first.HasHeader], frame.Options{Decimal: options.Decimal, Missing: options.Missing, Unit: "row"}, s.Notes)
	places := make(map[string]int)
	place := func(name string) int {
		if _, known := places[name]; !known {
			places[name] = len(f.Columns)
			f.AddColumn(name)
		}
		return places[name]
	}
	columns, keys := make([][]int, len(parts)), make([]map[int]frame.Value, len(parts))
	for i, part := range parts {
		if part.Frame.Labels != nil {
			return fmt.Errorf("%s: only the parts of a table can be joined; join these with cat", part.Title)
		}
		for _, c := range part.Frame.Columns {
			columns[i] = append(columns[i], place(cmp.Or(c.Name, c.Reference())))
			joined := f.Columns[columns[i][len(columns[i])-1]]
			if joined.Nominal = c.Nominal; c == part.Frame.Label {
				f.Label = joined
			}
		}
		// Records leave out the keys that they have no value for.
		if !strings.HasPrefix(part.Format, "JSON") && (len(f.Columns) != len(columns[i]) || len(f.Columns) != len(first.Columns)) {
			return fmt.Errorf("%s and %s have different columns, and so are not parts of one table", parts[0].Title, part.Title)
		}
	}
	for i, part := range parts {
		keys[i] = make(map[int]frame.Value)
		for _, match := range partition.FindAllStringSubmatch(part.Title, -1) {
			value, err := url.PathUnescape(strings.TrimPrefix(match[2], "__HIVE_DEFAULT_PARTITION__"))
			if err != nil {
				value = match[2]
			}
			keys[i][place(match[1])] = frame.Text([]byte(value))
		}
	}
	values, starts, titles := make([]frame.Value, len(f.Columns)), make([]int, len(parts)), make([]string, len(parts))
	lines, unit := []int32(nil), strings.Fields(first.Place(0))[0]
	for i, part := range parts {
		if err := part.Frame.Bad.Settle(s.Options.SkipBad, s.Notes); err != nil {
			return fmt.Errorf("%s: %w", part.Title, err)
		}
		clear(values)
		for at, value := range keys[i] {
			values[at] = value
		}
		starts[i], titles[i] = f.Len(), part.Title
		for row := range part.Frame.Len() {
			for j, c := range part.Frame.Columns {
				values[columns[i][j]] = c.Value(row)
			}
			if err := f.AddValues(f.Len()+1, values); err != nil {
				return err
			}
			lines = append(lines, int32(part.Frame.Line(row)))
		}
		part.Frame = nil
	}
	f.Close(len(f.Columns))
	f.Place = func(row int) string {
		return fmt.Sprintf("%s, %s %d", titles[sort.SearchInts(starts, row+1)-1], unit, lines[row])
	}
	s.Frame, f.Semicolons = f, first.Semicolons
	return nil
}
