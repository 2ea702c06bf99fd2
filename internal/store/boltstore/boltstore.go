// Package boltstore keeps domains in one bbolt file in a data directory.
//
// The bucket "meta" has the format version and the number of domains, both in
// decimal. The bucket "domains" maps each [store.Key] to its [store.Record].
package boltstore

import (
	"context"
	"fmt"
	"strconv"

	bolt "go.etcd.io/bbolt"

	"github.com/schedd/schedd/internal/store"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

var (
	metaBucket    = []byte("meta")
	domainsBucket = []byte("domains")
	formatKey     = []byte("format")
	countKey      = []byte("count")
)

type boltStore struct{ db *bolt.DB }

// buckets is the store as one transaction sees it.
type buckets struct{ meta, domains *bolt.Bucket }

func bucketsOf(tx *bolt.Tx) buckets {
	return buckets{tx.Bucket(metaBucket), tx.Bucket(domainsBucket)}
}

func key(name string) []byte { return []byte(store.Key(name)) }

func (b buckets) record(name string) store.Record { return b.domains.Get(key(name)) }

func (b buckets) number(key []byte) (int, error) {
	number, err := strconv.Atoi(string(b.meta.Get(key)))
	if err != nil {
		return 0, fmt.Errorf("%w: its %s is unreadable", store.ErrCorrupt, key)
	}
	return number, nil
}

func (b buckets) setNumber(key []byte, number int) error {
	return b.meta.Put(key, []byte(strconv.Itoa(number)))
}

// within runs do in a transaction, unless ctx has ended by the time that it starts.
func within(ctx context.Context, transact func(func(*bolt.Tx) error) error, do func(buckets) error) error {
	return transact(func(tx *bolt.Tx) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return do(bucketsOf(tx))
	})
}

func (s boltStore) Create(ctx context.Context, domain *scheddv1.Domain, limit int) (string, error) {
	record, etag, err := store.NewRecord(domain)
	if err != nil {
		return "", err
	}
	return etag, within(ctx, s.db.Update, func(b buckets) error {
		count, err := b.number(countKey)
		switch {
		case err != nil:
			return err
		case b.record(domain.GetName()) != nil:
			return store.ErrExists
		case count >= limit:
			return store.ErrFull
		}
		if err := b.domains.Put(key(domain.GetName()), record); err != nil {
			return err
		}
		return b.setNumber(countKey, count+1)
	})
}

func (s boltStore) Update(ctx context.Context, domain *scheddv1.Domain) (string, error) {
	record, etag, err := store.NewRecord(domain)
	if err != nil {
		return "", err
	}
	return etag, within(ctx, s.db.Update, func(b buckets) error {
		if err := b.record(domain.GetName()).CheckEtag(domain.GetEtag()); err != nil {
			return err
		}
		return b.domains.Put(key(domain.GetName()), record)
	})
}

func (s boltStore) Delete(ctx context.Context, name, etag string) error {
	return within(ctx, s.db.Update, func(b buckets) error {
		if err := b.record(name).CheckEtag(etag); err != nil {
			return err
		}
		count, err := b.number(countKey)
		if err != nil {
			return err
		}
		if err := b.domains.Delete(key(name)); err != nil {
			return err
		}
		return b.setNumber(countKey, count-1)
	})
}

func (s boltStore) Get(ctx context.Context, name string) (domain *scheddv1.Domain, err error) {
	err = within(ctx, s.db.View, func(b buckets) error {
		domain, err = b.record(name).Domain()
		return err
	})
	return domain, err
}

func (s boltStore) List(ctx context.Context, after string, limit int) (page []*scheddv1.DomainSummary, err error) {
	err = within(ctx, s.db.View, func(b buckets) error {
		cursor := b.domains.Cursor()
		for k, record := cursor.Seek(key(after + "\x00")); k != nil && len(page) < limit; k, record = cursor.Next() {
			if err := ctx.Err(); err != nil {
				return err
			}
			summary, err := store.Record(record).Summary()
			if err != nil {
				return err
			}
			page = append(page, summary)
		}
		return nil
	})
	return page, err
}

func (s boltStore) Count(ctx context.Context) (count int, err error) {
	err = within(ctx, s.db.View, func(b buckets) error {
		count, err = b.number(countKey)
		return err
	})
	return count, err
}

func (s boltStore) Close() error { return s.db.Close() }
