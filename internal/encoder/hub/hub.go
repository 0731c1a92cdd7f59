// Package hub gets the files of published models, and keeps them in Hugging Face's cache.
package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/download"
)

// ErrUnavailable marks the error for a file that has no sound copy in the cache, and could not be downloaded.
var ErrUnavailable = errors.New("cannot get")

// Options say how to download. The environment says from where and to where.
type Options struct {
	// Offline forbids downloads. So do $HF_HUB_OFFLINE and $TRISH_OFFLINE.
	Offline bool
	// Note and Progress may be nil. A total that is not known is negative.
	Note     func(line string)
	Progress func(file string, done, total int64)
}

// Repo is a model's files at one commit, or a folder of them. Its Open downloads what the cache lacks.
type Repo struct {
	// Name is the hub's name or the folder's path. A folder has no Commit.
	Name, Commit string

	ctx     context.Context
	options Options
	// dir is the model's folder in the cache, and "" for a folder of the user's.
	dir      string
	revision string
	// pin is nil for all but the defaults.
	pin *pin

	mu      sync.Mutex
	checked map[string]bool
}

var (
	namePattern    = regexp.MustCompile(`^(\w[\w.-]*/\w[\w.-]*)(?:@(\w[\w.-]*))?$`)
	commitPattern  = regexp.MustCompile(`^[0-9a-f]{40}$`)
	licencePattern = regexp.MustCompile(`(?s)^---\r?\n(?:.*?\n)??license:[\s"'-]*([\w.+-]+)`)
)

// IsName says whether a text has the form of a name on the hub: OWNER/MODEL, with @REVISION if wanted.
func IsName(text string) bool { return namePattern.MatchString(text) }

// Open returns the folder of that name if there is one, and else the hub's model. ctx ends its downloads, then and later.
func Open(ctx context.Context, name string, options Options) (*Repo, error) {
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return &Repo{Name: name}, nil
	}
	parts := namePattern.FindStringSubmatch(name)
	if parts == nil {
		return nil, fmt.Errorf("%q is neither a folder nor a name on the hub, such as %s", name, Pictures)
	}
	cache, err := cacheDir()
	if err != nil {
		return nil, fmt.Errorf("%w %s: set HF_HOME, since %w", ErrUnavailable, name, err)
	}
	r := &Repo{Name: parts[1], ctx: ctx, options: options.withDefaults(), revision: cmp.Or(parts[2], "main"), checked: map[string]bool{}}
	r.dir = filepath.Join(cache, "models--"+strings.ReplaceAll(r.Name, "/", "--"))
	if pinned, ok := pins[r.Name]; ok && (parts[2] == "" || parts[2] == pinned.commit) {
		r.pin, r.revision = &pinned, pinned.commit
	}
	// A branch stays at the commit that the cache knows, so that runs repeat.
	known, _ := os.ReadFile(filepath.Join(r.dir, "refs", r.revision))
	if commit := cmp.Or(strings.TrimSpace(string(known)), r.revision); commitPattern.MatchString(commit) {
		r.Commit = commit
		return r, nil
	}
	// The answer for any file names the commit.
	if _, err := r.Path("config.json"); err != nil && r.Commit == "" {
		return nil, err
	}
	return r, nil
}

func (o Options) withDefaults() Options {
	o.Offline = o.Offline || download.IsForbidden("HF_HUB_OFFLINE")
	if o.Note == nil {
		o.Note = func(string) {}
	}
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	return o
}

// cacheDir is where huggingface_hub looks, on every system.
func cacheDir() (string, error) {
	dir := os.Getenv("HF_HUB_CACHE")
	if dir == "" {
		dir = filepath.Join(cmp.Or(os.Getenv("HF_HOME"), filepath.Join(cmp.Or(os.Getenv("XDG_CACHE_HOME"), "~/.cache"), "huggingface")), "hub")
	}
	if rest, atHome := strings.CutPrefix(filepath.ToSlash(dir), "~/"); atHome {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	return dir, nil
}

// Open implements fs.FS. The file is an *os.File.
func (r *Repo) Open(name string) (fs.File, error) {
	path, err := r.Path(name)
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

// Path returns where a sound copy of a file lies. For a file that the model lacks, the error is fs.ErrNotExist.
func (r *Repo) Path(name string) (string, error) {
	absent := fmt.Errorf("%s: %s: %w", r.Name, name, fs.ErrNotExist)
	if _, err := filepath.Localize(name); err != nil || r.pin != nil && r.pin.files[name].sha256 == "" {
		return "", absent
	}
	if r.dir == "" {
		_, err := os.Stat(filepath.Join(r.Name, name))
		return filepath.Join(r.Name, name), err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.checked[name] {
		return r.snapshot(name), nil
	}
	inCache := r.check(name)
	if _, err := os.Stat(r.absence(name)); inCache != nil && r.pin == nil && err == nil {
		return "", absent
	}
	if inCache != nil {
		if errors.Is(inCache, errChecksum) {
			r.options.Note(fmt.Sprintf("%s is damaged, and is not used", r.snapshot(name)))
		}
		switch err := r.download(name); {
		case r.ctx.Err() != nil:
			return "", r.ctx.Err()
		case errors.Is(err, errNoEntry):
			return "", absent
		case err != nil:
			//nolint:errorlint // A cause that is fs.ErrNotExist must not pass for a file that the model lacks.
			return "", fmt.Errorf("%w %s: %v\n%s", ErrUnavailable, r.Name, err, r.remedy())
		}
	}
	r.checked[name] = true
	return r.snapshot(name), nil
}

// remedy says what to copy where.
func (r *Repo) remedy() string {
	if r.pin == nil {
		return fmt.Sprintf("To do without a download, copy the folder %s from another machine's Hugging Face cache into %s, or name a folder that holds the model's files.",
			filepath.Base(r.dir), filepath.Dir(r.dir))
	}
	var missing []string
	for name := range r.pin.files {
		if r.check(name) != nil {
			missing = append(missing, name)
		}
	}
	slices.Sort(missing)
	return fmt.Sprintf("To do without a download, copy %s from %s/%s/tree/%s into %s", strings.Join(missing, ", "), defaultEndpoint, r.Name, r.Commit, r.snapshot(""))
}

// Licence returns the licence that the model's card names, or "unknown".
func (r *Repo) Licence() string {
	if r.pin != nil {
		return r.pin.licence
	}
	card, _ := fs.ReadFile(r, "README.md")
	if found := licencePattern.FindSubmatch(card); found != nil {
		return string(found[1])
	}
	return "unknown"
}
