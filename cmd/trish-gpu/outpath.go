package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// checkOutPath lets a file be replaced only where it ends as the example does, and is not the command's source.
func checkOutPath(out, example, sourceName, sourcePath string) error {
	if out == "" || out == "-" {
		return usage.Errorf("--out needs a file's name, such as %s", example)
	}
	existing, err := os.Stat(out)
	if err != nil {
		// It is new. A missing folder is better found before the work.
		if _, err := os.Stat(filepath.Dir(out)); err != nil {
			return fmt.Errorf("cannot write %s: %w", out, err)
		}
		return nil
	}
	switch source, err := os.Stat(sourcePath); {
	case err == nil && os.SameFile(existing, source):
		return usage.Errorf("--out %s is %s itself; name another file, such as %s", out, sourceName, example)
	case existing.IsDir():
		return usage.Errorf("--out %s is a folder; name a file, such as %s", out, filepath.Join(out, example))
	case !existing.Mode().IsRegular() || existing.Size() > 0 && !strings.EqualFold(filepath.Ext(out), filepath.Ext(example)):
		return usage.Errorf("--out %s exists, and only a file whose name ends in %s is replaced", out, filepath.Ext(example))
	}
	return nil
}
