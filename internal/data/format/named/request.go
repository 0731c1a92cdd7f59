package named

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

var errBadRedirect = errors.New("the server redirects in a loop, or from https to http")

func (f *fetcher) request(ctx context.Context, address *url.URL, part *partial) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), http.NoBody)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "trish-gpu")
	part.askForRest(request)
	client := http.Client{Transport: f.transport, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if len(via) > fetchMaxRedirects || (via[len(via)-1].URL.Scheme == "https" && next.URL.Scheme != "https") {
			return errBadRedirect
		}
		return nil
	}}
	response, err := client.Do(request)
	if err == nil {
		return response, nil
	}
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err // the caller names the address
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return nil, fmt.Errorf("the server's certificate is not trusted: %w", err)
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); (ok && lookup.IsNotFound) || errors.Is(err, errBadRedirect) {
		return nil, err
	}
	return nil, passingError{error: err}
}

func statusError(response *http.Response) error {
	code := response.StatusCode
	err := fmt.Errorf("the server answered %d %s", code, http.StatusText(code))
	if code < http.StatusInternalServerError && code != http.StatusRequestTimeout && code != http.StatusTooManyRequests {
		return err
	}
	return passingError{err, retryAfter(response.Header)}
}

// retryAfter reads a number of seconds or a date. It holds a date against the server's own clock, which may differ from ours.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	then, err := http.ParseTime(text)
	if err != nil {
		seconds, _ := strconv.ParseUint(text, 10, 16)
		return time.Duration(seconds) * time.Second
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return max(0, then.Sub(now).Round(time.Second))
}
