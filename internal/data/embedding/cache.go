package embedding

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// The cache drops what has not been used for so long, and beyond so many bytes what was used longest ago.
const (
	cacheAge   = 30 * 24 * time.Hour
	cacheBytes = 4 << 30
	cacheFiles = "*.features"
)

// cache is a folder of files, each written by one run, so that runs need no lock. A file is a list of records:
// a key, its features, and the CRC-32 of both. A record that is cut or damaged is passed over.
type cache struct {
	// dir is "" where nothing is kept.
	dir   string
	width int
	note  func(string)
	file  *os.File
}

// take fills in the rows that the cache has, and removes them from wanted.
func (c *cache) take(wanted map[Key][]float32) {
	if c.dir == "" {
		return
	}
	names, _ := fs.Glob(os.DirFS(c.dir), cacheFiles)
	for _, name := range names {
		if before, path := len(wanted), filepath.Join(c.dir, name); before > 0 {
			if c.takeFrom(path, wanted); len(wanted) < before {
				_ = os.Chtimes(path, time.Now(), time.Now())
			}
		}
	}
}

func (c *cache) takeFrom(path string, wanted map[Key][]float32) {
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	var key Key
	record := make([]byte, len(key)+4*c.width+crc32.Size)
	body := record[:len(record)-crc32.Size]
	for at := int64(0); ; at += int64(len(record)) {
		if _, err := file.ReadAt(key[:], at); err != nil {
			return
		}
		row, isWanted := wanted[key]
		if !isWanted {
			continue
		}
		if _, err := file.ReadAt(record, at); err == nil && crc32.ChecksumIEEE(body) == binary.LittleEndian.Uint32(record[len(body):]) {
			_, _ = binary.Decode(body[len(key):], binary.LittleEndian, row)
			delete(wanted, key)
		}
	}
}

// add writes a record at once, so that a run that is killed loses none. A cache that cannot be written only costs time.
func (c *cache) add(key Key, features []float32) {
	if c.dir == "" {
		return
	}
	var err error
	if c.file == nil {
		if err = os.MkdirAll(c.dir, 0o777); err == nil {
			c.file, err = os.CreateTemp(c.dir, cacheFiles) // for its owner alone
		}
	}
	if err == nil {
		record, _ := binary.Append(key[:], binary.LittleEndian, features)
		_, err = c.file.Write(binary.LittleEndian.AppendUint32(record, crc32.ChecksumIEEE(record)))
	}
	if err != nil {
		if c.dir = ""; c.note != nil {
			c.note(fmt.Sprintf("The features are not kept for later runs: %v.", err))
		}
	}
}

func (c *cache) close() {
	if c.file != nil {
		_ = c.file.Close()
	}
}

func prune(root string) {
	type entry struct {
		path string
		fs.FileInfo
	}
	var entries []entry
	names, _ := fs.Glob(os.DirFS(root), "*/"+cacheFiles)
	for _, name := range names {
		if info, err := os.Stat(filepath.Join(root, name)); err == nil {
			entries = append(entries, entry{filepath.Join(root, name), info})
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return b.ModTime().Compare(a.ModTime()) })
	var newer int64
	for _, e := range entries {
		if newer > cacheBytes || time.Since(e.ModTime()) > cacheAge {
			_ = os.Remove(e.path)
		}
		newer += e.Size()
	}
}
