package format

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

var (
	photoFolder = regexp.MustCompile(`(?i)^(jpeg)?(images?|imgs?)$`)
	maskFolder  = regexp.MustCompile(`(?i)^(masks?|labels?|annotations?|segmentation.*|gt|ground[ _-]?truths?)$`)
	maskEnding  = regexp.MustCompile(`(?i)[ _.-](mask|seg|segmentation|gt|label)([ _-]?\d+)?$`)
	// boxesFile describes a whole set for YOLO or COCO.
	boxesFile = regexp.MustCompile(`(?i)^(data(set)?\.ya?ml|.*(coco|instances).*\.json)$`)
)

func stemOf(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// isAnnotated says that most images have a file of boxes, or that one describes them all.
func isAnnotated(images, strays []string) bool {
	stems, described := make(map[string]bool), 0
	for _, path := range strays {
		stems[stemOf(path)] = true
	}
	for _, path := range images {
		if stems[stemOf(path)] || maskFolder.MatchString(filepath.Base(filepath.Dir(path))) {
			described++
		}
	}
	return 2*described >= len(images) || slices.ContainsFunc(strays, func(path string) bool { return boxesFile.MatchString(filepath.Base(path)) })
}

// markMasks faults each image that is named as the mask of a photo in its class.
func (s *Source) markMasks(pictures []frame.Picture, labels *label.Column) {
	type key struct {
		class int32
		stem  string
	}
	isNamed := func(row int) bool {
		path := pictures[row].Path
		folder := filepath.Base(filepath.Dir(path))
		return maskEnding.MatchString(stemOf(path)) || maskFolder.MatchString(folder) && folder != labels.Names[labels.IDs[row]]
	}
	photos := make(map[key]int)
	for row, p := range pictures {
		k := key{labels.IDs[row], stemOf(p.Path)}
		// Of two with one name, the mask is the one that loses nothing.
		if _, seen := photos[k]; !isNamed(row) && (!seen || strings.HasPrefix(strings.ToLower(filepath.Ext(p.Path)), ".j")) {
			photos[k] = row
		}
	}
	fault := func(row, photo int) {
		pictures[row].Fault = fmt.Errorf("it looks like a mask or a copy of %s", input.Quote(filepath.Base(pictures[photo].Path)))
	}
	twins := make(map[int]int)
	for row, p := range pictures {
		switch photo, ok := photos[key{labels.IDs[row], maskEnding.ReplaceAllString(stemOf(p.Path), "")}]; {
		case !ok || photo == row:
		case isNamed(row):
			fault(row, photo)
		case filepath.Dir(p.Path) == filepath.Dir(pictures[photo].Path):
			twins[row] = photo
		}
	}
	// A few photos may share a name by chance.
	if 3*len(twins) > len(pictures) {
		for row, photo := range twins {
			fault(row, photo)
		}
	}
}
