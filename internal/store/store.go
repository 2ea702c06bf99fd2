// Package store keeps domains. It defines what every store does and how a
// domain is laid out in one, and has the store that lives in memory.
package store

import (
	"context"
	"errors"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// FormatVersion numbers the layout of keys and records. It only ever grows.
const FormatVersion = 1

// What a call on a [Store] can fail with, beside its context's error and I/O.
var (
	ErrNotFound  = errors.New("no such domain")
	ErrExists    = errors.New("already exists")
	ErrStaleEtag = errors.New("changed since its etag was read")
	ErrFull      = errors.New("the limit on domains is reached")
	// ErrUnavailable means that the call has changed nothing, and may work later.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrInDoubt means that a write was sent, and no answer came.
	ErrInDoubt = errors.New("the change may or may not have been stored")
)

// Why a store is not opened. It is then left exactly as it was.
var (
	ErrCorrupt     = errors.New("the store is corrupt")
	ErrNewerFormat = errors.New("the store has a newer format")
	ErrInUse       = errors.New("in use by another schedd")
)

// Store holds the newest revision of each domain, and is safe for concurrent use.
//
// A write is atomic, and is durable once it has returned. It gives the domain
// an etag that no domain has had before. A store keeps no reference to a
// message that it takes or returns, and does not judge task sets.
type Store interface {
	// Create adds a domain and returns its etag. It fails with [ErrExists], or
	// with [ErrFull] if there are already limit domains.
	Create(ctx context.Context, domain *scheddv1.Domain, limit int) (etag string, err error)
	// Get fails with [ErrNotFound].
	Get(ctx context.Context, name string) (*scheddv1.Domain, error)
	// List sums up the first limit domains whose names sort after the given one, bytewise.
	List(ctx context.Context, after string, limit int) ([]*scheddv1.DomainSummary, error)
	// Count returns the number of domains.
	Count(ctx context.Context) (int, error)
	// Update replaces a domain if the stored etag is still domain.Etag, and
	// returns the new one. It fails with [ErrNotFound] or [ErrStaleEtag].
	Update(ctx context.Context, domain *scheddv1.Domain) (etag string, err error)
	// Delete removes a domain if it still has that etag. It fails as Update does.
	Delete(ctx context.Context, name, etag string) error
	// Close waits for the calls in progress, and frees the store for another daemon.
	Close() error
}
