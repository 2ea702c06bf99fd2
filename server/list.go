package server

import (
	"cmp"
	"context"
	"encoding/base64"
	"strings"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	// pageTokenPrefix tells a token from any other text that happens to decode.
	pageTokenPrefix = "after:"
)

func (s *service) ListDomains(ctx context.Context, request *scheddv1.ListDomainsRequest) (*scheddv1.ListDomainsResponse, error) {
	size, after, err := readPage(request)
	if err != nil {
		return nil, err
	}
	// One more than a page shows whether this is the last.
	page, err := s.store.List(ctx, after, size+1)
	if err != nil {
		return nil, err
	}
	response := &scheddv1.ListDomainsResponse{Domains: page[:min(size, len(page))]}
	if len(page) > size {
		response.NextPageToken = pageToken(page[size-1].GetName())
	}
	for _, summary := range response.GetDomains() {
		summary.Attached = s.runs.attached(summary.GetName()) != nil
		summary.Activity = s.runs.get(summary.GetName()).activity()
	}
	return response, nil
}

// pageRequest is what the requests to list have in common.
type pageRequest interface {
	GetPageSize() int32
	GetPageToken() string
}

func readPage(request pageRequest) (size int, after string, err error) {
	if request.GetPageSize() < 0 {
		return 0, "", invalidRequest("page_size is %d, and must not be negative", request.GetPageSize())
	}
	after, err = readPageToken(request.GetPageToken())
	return min(cmp.Or(int(request.GetPageSize()), defaultPageSize), maxPageSize), after, err
}

func pageToken(last string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(pageTokenPrefix + last))
}

func readPageToken(token string) (after string, err error) {
	if token == "" {
		return "", nil
	}
	text, err := base64.RawURLEncoding.DecodeString(token)
	after, marked := strings.CutPrefix(string(text), pageTokenPrefix)
	if err != nil || !marked {
		return "", invalidRequest("page_token is not one that this call returned")
	}
	return after, nil
}
