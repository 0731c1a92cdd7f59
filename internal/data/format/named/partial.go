package named

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

// originSuffix ends the name of the file that says where a partial download came from.
const originSuffix = ".origin"

// errMisfit says that the server's answer does not continue what has come so far.
var errMisfit = errors.New("the server sent another part of the file than was asked for")

// origin identifies one version of a file at one address.
type origin struct {
	// Address is a hash, since a mirror's may hold a password.
	Address string `json:"address_sha256"`
	// Validator is a strong ETag, a date of last change, or empty.
	Validator string `json:"validator"`
	// Total is the file's length, or −1.
	Total int64 `json:"total"`
}

// partial is the beginning of a download, which a request with Range continues (RFC 9110, section 14).
// It outlives its process only if it has a validator, with which If-Range can tell that the file is the same.
type partial struct {
	origin
	path string
	size int64
	// pieced says that the bytes came in more than one answer.
	pieced bool
}

// findPartial returns what an earlier process left at path from this address, or else an empty beginning.
func findPartial(path string, address *url.URL) *partial {
	p := &partial{path: path, origin: origin{Address: fmt.Sprintf("%x", sha256.Sum256([]byte(address.Redacted())))}}
	var stored origin
	text, _ := os.ReadFile(path + originSuffix)
	if info, err := os.Stat(path); err == nil && json.Unmarshal(text, &stored) == nil && stored.Address == p.Address {
		p.origin, p.size = stored, info.Size()
	}
	return p
}

// forget makes the next request, of any process, ask for the whole file.
func (p *partial) forget() {
	p.size = 0
	_ = os.Remove(p.path + originSuffix)
}

func (p *partial) askForRest(request *http.Request) {
	if p.Validator == "" && p.Total < 0 {
		// Nothing would show that the file has changed.
		p.size = 0
	}
	if p.size > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", p.size))
		if p.Validator != "" {
			request.Header.Set("If-Range", p.Validator)
		}
	}
}

// validatorOf passes over a weak ETag, which If-Range may not carry.
func validatorOf(header http.Header) string {
	if tag := header.Get("ETag"); strings.HasPrefix(tag, `"`) {
		return tag
	}
	return header.Get("Last-Modified")
}

// restartWith takes an answer that has the whole file: the first, or that of a server which ignores Range or has a new version.
func (p *partial) restartWith(response *http.Response) {
	p.size, p.pieced, p.Validator, p.Total = 0, false, validatorOf(response.Header), response.ContentLength
}

// continueWith checks an answer of 206, or one of 416, which fits only if nothing is missing. Not every server heeds If-Range.
func (p *partial) continueWith(response *http.Response) error {
	var first, last, total int64
	var err error
	if text := response.Header.Get("Content-Range"); response.StatusCode == http.StatusPartialContent {
		_, err = fmt.Sscanf(text, "bytes %d-%d/%d", &first, &last, &total)
	} else {
		_, err = fmt.Sscanf(text, "bytes */%d", &total)
		first = total
	}
	validator := validatorOf(response.Header)
	if err != nil || first != p.size || total < first || p.Total >= 0 && total != p.Total || validator != "" && validator != p.Validator {
		return errMisfit
	}
	p.Total, p.pieced = total, true
	return nil
}

// add stores what the body gives, even if it then fails.
func (p *partial) add(body io.Reader) error {
	if p.size == 0 {
		if err := p.begin(); err != nil {
			return err
		}
	}
	return saveStream(p.path, os.O_APPEND, watchedReader{body, func(n int) { p.size += int64(n) }})
}

// begin empties the file before it names the new origin, so that a kill cannot pair that with old bytes.
func (p *partial) begin() error {
	p.forget()
	if err := os.WriteFile(p.path, nil, 0o666); err != nil || p.Validator == "" {
		return err
	}
	text, err := json.Marshal(p.origin)
	if err != nil {
		return err
	}
	return os.WriteFile(p.path+originSuffix, text, 0o666)
}

// keepOnlyPartials clears a staging folder of all but the downloads that can be resumed.
func keepOnlyPartials(staging string) error {
	entries, _ := os.ReadDir(staging)
	present, kept := map[string]bool{}, false
	for _, entry := range entries {
		present[entry.Name()] = true
	}
	for name := range present {
		if file := strings.TrimSuffix(name, originSuffix); present[file] && present[file+originSuffix] {
			kept = true
		} else if err := os.RemoveAll(filepath.Join(staging, name)); err != nil {
			return err
		}
	}
	if kept {
		return nil
	}
	return os.RemoveAll(staging)
}
