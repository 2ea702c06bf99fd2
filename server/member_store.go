package server

import (
	"context"
	"errors"

	"github.com/schedd/schedd/internal/store"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// memberStore is etcd's store, as a member's handlers see it.
type memberStore struct {
	store.Store
	member *member
	// own is open and unused, so that the data directory stays this server's.
	own store.Store
}

type lastKnownKey struct{}

// orLastKnown lets a Get under ctx make do with what the node last knew of a
// domain that it owns, so that a run can be looked at without etcd.
func orLastKnown(ctx context.Context) context.Context {
	return context.WithValue(ctx, lastKnownKey{}, true)
}

func (s memberStore) Get(ctx context.Context, name string) (*scheddv1.Domain, error) {
	domain, err := s.Store.Get(ctx, name)
	if errors.Is(err, store.ErrUnavailable) && ctx.Value(lastKnownKey{}) != nil {
		if held, ok := s.member.tenureOf(name); ok {
			return held.stored.message, nil
		}
	}
	return domain, err
}

func (s memberStore) Close() error { return errors.Join(s.Store.Close(), s.own.Close()) }
