// Package format recognises a user's file or folder by its content, and reads it into a frame.
// The packages below it each read one format.
package format

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

// Source is a file or a folder, or a part of one.
type Source struct {
	Path string
	spec.Reading
	// UsePart, if not nil, is called whenever the Frame of a text table or a LIBSVM file holds PartBytes.
	// The frame then starts again with the next rows, and Load leaves it with the last.
	UsePart   func() error
	PartBytes int

	// Frame is nil where only Test was read.
	Frame *frame.Frame
	// Format names the format for the user.
	Format string
	// Test is the test part of a folder or an archive that brings its own, and Title names such a part in a note.
	Test  *Source
	Title string
	// IsTestPart is set where this source stands for the folder or the archive that holds it.
	IsTestPart bool

	// files has the path, which may lie in an archive.
	files input.Files
	// within names a sheet or an array in an error.
	within string
	// labelsApart says that the labels are in a file of their own, which --label names.
	labelsApart bool
	// isCandidate is set for a table in a folder, which may or may not list its images.
	isCandidate bool
}

// part returns a source for another path, or another part of this one, that is read in the same way.
func (s *Source) part(path string) *Source {
	return &Source{Path: path, Reading: s.Reading, Format: s.Format, files: s.files}
}

// isForEncoder says that only the pictures or the texts are wanted, with neither a model nor labels.
func (s *Source) isForEncoder() bool { return s.Schema == nil && !s.Labelled }

// Name returns the path as a message shows it.
func (s *Source) Name() string {
	if s.Path == input.Stdin {
		return "standard input"
	}
	return s.Path
}

// Fail names the source in err, unless that is nil.
func (s *Source) Fail(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %s%w", s.Name(), s.within, err)
}

// PreferTest returns the source's test part, or the source where it has none.
func (s *Source) PreferTest() *Source {
	if s.Test == nil {
		return s
	}
	s.Notes.Add("Only the test part is read, which is %s.", s.Test.Title)
	s.Test.IsTestPart = true
	return s.Test
}
