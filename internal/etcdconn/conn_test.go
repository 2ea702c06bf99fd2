//go:build unix

package etcdconn_test

import (
	"errors"
	"syscall"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/status"

	"github.com/schedd/schedd/internal/etcdtest"
	"github.com/schedd/schedd/internal/store"
)

func TestOnlyAWriteThatWasSentIsInDoubt(t *testing.T) {
	etcd := etcdtest.Start(t)
	conn := etcd.Dial(t)
	write := func(options ...clientv3.OpOption) error {
		_, err := conn.Write(t.Context(), nil, clientv3.OpPut(conn.Key("k"), "v", options...))
		return err
	}
	expect := func(err, want error) {
		t.Helper()
		if _, isStatus := status.FromError(err); !errors.Is(err, want) || err != nil && isStatus {
			t.Fatalf("got %v, want %v with no status of etcd's", err, want)
		}
	}
	expect(write(), nil)
	expect(write(clientv3.WithLease(1)), store.ErrUnavailable)

	etcd.Signal(syscall.SIGSTOP)
	_, outage := conn.Read(t.Context(), clientv3.OpGet(conn.Key("k")))
	// The signal may take a moment to stop every thread.
	for outage == nil {
		_, outage = conn.Read(t.Context(), clientv3.OpGet(conn.Key("k")))
	}
	expect(outage, store.ErrUnavailable)
	expect(write(), store.ErrInDoubt)
	conn.SetOutage(outage)
	expect(write(), store.ErrUnavailable)

	etcd.Signal(syscall.SIGCONT)
	conn.SetOutage(nil)
	expect(write(), nil)
}
