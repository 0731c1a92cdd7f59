package dataset

import (
	"context"
	"embed"
	"fmt"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/format/named"
)

// NamedOptions say where LoadNamed looks for a data set and how it may download one.
// The zero value follows the environment.
type NamedOptions struct {
	// Dir is the data folder. It defaults to $TRISH_DATA_DIR, then to trish-gpu in the user's
	// cache folder.
	Dir string
	// Mirror is an http or https address that replaces the publishers' addresses. It serves
	// SET/FILE or FILE. It defaults to $TRISH_MIRROR.
	Mirror string
	// Offline forbids every download, from a mirror too. So does $TRISH_OFFLINE, unless it is
	// empty, 0, false, no or off.
	Offline bool
	// Progress, if set, is called as a download starts and each time that it advances.
	Progress func(Progress)
	// Log, if set, gets one line for each download, retry and wait.
	Log func(line string)
}

// Progress is the state of one download: its File, and the bytes that are Done of the Total.
// That is −1 until it is known, and equals Done at the end.
type Progress = named.Progress

// Names lists the data sets that LoadNamed knows.
func Names() []string { return catalog.Names() }

// sampleFiles are the first digits of MNIST, by LeCun, Cortes and Burges. See sample/README.md.
//
//go:embed sample/*.gz
var sampleFiles embed.FS

// LoadNamed reads one of the data sets that Names lists, and downloads any file of it that is
// missing. The set mnist-sample is part of the program. Pixels are scaled to run from 0 to 1.
func LoadNamed(ctx context.Context, name string, options NamedOptions) (*Set, error) {
	set := catalog.Find(name)
	if set == nil {
		return nil, fmt.Errorf("unknown data set %q: the names are %s", name, strings.Join(Names(), ", "))
	}
	if set.Format == catalog.Embedded {
		return named.ReadSample(set, sampleFiles)
	}
	return named.Load(ctx, set, named.Options(options))
}
