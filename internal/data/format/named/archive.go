package named

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

const archiveMaxMembers = 1000

// unpackArchive writes the wanted members of a tar archive into folder, and verifies them.
// It names each after the catalog and never after the archive, so nothing can land elsewhere.
func unpackArchive(ctx context.Context, archive string, wanted []catalog.File, folder string) error {
	wanted = slices.Clone(wanted)
	return readContent(archive, func(r io.Reader) error {
		members := tar.NewReader(r)
		for range archiveMaxMembers {
			if err := ctx.Err(); err != nil {
				return err
			}
			member, err := members.Next()
			switch {
			case errors.Is(err, io.EOF) && len(wanted) == 0:
				// Reading the padding makes the decompressor check its sum.
				_, err := io.Copy(io.Discard, r)
				return err
			case errors.Is(err, io.EOF):
				return fmt.Errorf("the archive lacks %s", wanted[0].Name)
			case err != nil:
				return fmt.Errorf("the archive is cut short or damaged: %w", err)
			case leavesFolder(member.Name):
				return fmt.Errorf("the archive has an unsafe path, %q", member.Name)
			}
			i := slices.IndexFunc(wanted, func(f catalog.File) bool { return f.Name == path.Base(member.Name) })
			if i < 0 || member.Typeflag != tar.TypeReg {
				continue
			}
			if err := unpackMember(members, member.Size, wanted[i], folder); err != nil {
				return fmt.Errorf("%s in the archive: %w", member.Name, err)
			}
			wanted = slices.Delete(wanted, i, i+1)
		}
		return fmt.Errorf("the archive has more members than the limit of %d", archiveMaxMembers)
	})
}

func leavesFolder(name string) bool {
	parts := strings.Split(strings.ReplaceAll(name, `\`, "/"), "/")
	return parts[0] == "" || slices.Contains(parts, "..")
}

func unpackMember(content io.Reader, size int64, file catalog.File, folder string) error {
	if size > file.MaxBytes {
		return fmt.Errorf("it has %d bytes, over the limit of %d", size, file.MaxBytes)
	}
	target := filepath.Join(folder, file.Name)
	if err := saveStream(target, content); input.EndedEarly(err) {
		return errors.New("it is cut short")
	} else if err != nil {
		return err
	}
	return verify(file, target)
}

// saveStream writes a file through to the disk, so that a crash after its renaming cannot cut it.
func saveStream(target string, content io.Reader) error {
	file, err := os.Create(target)
	if err != nil {
		return err
	}
	if _, err = io.Copy(file, content); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}
