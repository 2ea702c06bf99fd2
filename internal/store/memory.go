package store

import (
	"context"
	"maps"
	"slices"
	"sync"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// NewMemory returns an empty store that lasts as long as the process.
func NewMemory() Store { return &memory{records: map[string]Record{}} }

type memory struct {
	mu      sync.Mutex
	records map[string]Record
}

func (m *memory) locked(ctx context.Context, do func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return do()
}

// put writes domain if allow, given the present record, has no objection.
func (m *memory) put(ctx context.Context, domain *scheddv1.Domain, allow func(Record) error) (string, error) {
	record, etag, err := NewRecord(domain)
	if err != nil {
		return "", err
	}
	return etag, m.locked(ctx, func() error {
		if err := allow(m.records[domain.GetName()]); err != nil {
			return err
		}
		m.records[domain.GetName()] = record
		return nil
	})
}

func (m *memory) Create(ctx context.Context, domain *scheddv1.Domain, limit int) (string, error) {
	return m.put(ctx, domain, func(present Record) error {
		switch {
		case present != nil:
			return ErrExists
		case len(m.records) >= limit:
			return ErrFull
		}
		return nil
	})
}

func (m *memory) Update(ctx context.Context, domain *scheddv1.Domain) (string, error) {
	return m.put(ctx, domain, func(present Record) error { return present.CheckEtag(domain.GetEtag()) })
}

func (m *memory) Get(ctx context.Context, name string) (domain *scheddv1.Domain, err error) {
	err = m.locked(ctx, func() error {
		domain, err = m.records[name].Domain()
		return err
	})
	return domain, err
}

func (m *memory) List(ctx context.Context, after string, limit int) (page []*scheddv1.DomainSummary, err error) {
	err = m.locked(ctx, func() error {
		for _, name := range slices.Sorted(maps.Keys(m.records)) {
			if name <= after || len(page) == limit {
				continue
			}
			summary, err := m.records[name].Summary()
			if err != nil {
				return err
			}
			page = append(page, summary)
		}
		return nil
	})
	return page, err
}

func (m *memory) Count(ctx context.Context) (count int, err error) {
	err = m.locked(ctx, func() error {
		count = len(m.records)
		return nil
	})
	return count, err
}

func (m *memory) Delete(ctx context.Context, name, etag string) error {
	return m.locked(ctx, func() error {
		if err := m.records[name].CheckEtag(etag); err != nil {
			return err
		}
		delete(m.records, name)
		return nil
	})
}

func (m *memory) Close() error { return nil }
