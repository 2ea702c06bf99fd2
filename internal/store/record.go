package store

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/crc32"

	"google.golang.org/protobuf/proto"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// Key escapes a name. Keys sort as their names do, and hold only hex digits.
func Key(name string) string { return hex.EncodeToString([]byte(name)) }

// NameOf undoes [Key]. It fails with [ErrCorrupt].
func NameOf(key string) (string, error) {
	name, err := hex.DecodeString(key)
	if err != nil {
		return "", fmt.Errorf("%w: %q is not the key of a domain", ErrCorrupt, key)
	}
	return string(name), nil
}

// Record is a domain as it is stored: the big-endian CRC-32C of a
// schedd.v1.Domain message, and then that message.
type Record []byte

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// NewRecord encodes domain under a new etag. Etags are random and not counted,
// so that they do not repeat even after a store is restored from a backup.
func NewRecord(domain *scheddv1.Domain) (record Record, etag string, err error) {
	stamped := proto.CloneOf(domain)
	stamped.Etag = rand.Text()
	record, err = proto.MarshalOptions{}.MarshalAppend(make([]byte, crc32.Size), stamped)
	if err != nil {
		return nil, "", err
	}
	binary.BigEndian.PutUint32(record, crc32.Checksum(record[crc32.Size:], castagnoli))
	return record, stamped.Etag, nil
}

// Domain decodes the record. A nil record is [ErrNotFound], and a damaged one [ErrCorrupt].
func (r Record) Domain() (*scheddv1.Domain, error) {
	if r == nil {
		return nil, ErrNotFound
	}
	if len(r) <= crc32.Size || binary.BigEndian.Uint32(r) != crc32.Checksum(r[crc32.Size:], castagnoli) {
		return nil, fmt.Errorf("%w: a record fails its checksum", ErrCorrupt)
	}
	domain := new(scheddv1.Domain)
	if err := proto.Unmarshal(r[crc32.Size:], domain); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return domain, nil
}

// CheckEtag returns an error unless the record exists and has that etag.
func (r Record) CheckEtag(etag string) error {
	domain, err := r.Domain()
	if err == nil && domain.GetEtag() != etag {
		return ErrStaleEtag
	}
	return err
}

// Summary decodes the record into an entry of a list.
func (r Record) Summary() (*scheddv1.DomainSummary, error) {
	domain, err := r.Domain()
	if err != nil {
		return nil, err
	}
	return Summarize(domain), nil
}

// Summarize returns a domain's entry in a list.
func Summarize(domain *scheddv1.Domain) *scheddv1.DomainSummary {
	summary := &scheddv1.DomainSummary{Name: domain.GetName(), Policy: domain.GetPolicy(), Revision: domain.GetRevision()}
	for _, task := range domain.GetTasks() {
		if task.GetCriticality() == scheddv1.Criticality_CRITICALITY_HC {
			summary.HcTasks++
		} else {
			summary.LcTasks++
		}
	}
	return summary
}
