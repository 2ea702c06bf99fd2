//go:build unix

package etcdconn_test

import (
	"errors"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/status"

	"github.com/schedd/schedd/internal/etcdconn"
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
	for deadline := time.Now().Add(time.Minute); write() != nil; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("writes fail though etcd is back")
		}
	}
}

// Two etcds stand in for two members, since reads of an absent key look alike.
func TestAHungMemberCostsOneCall(t *testing.T) {
	hung, live := etcdtest.Start(t), etcdtest.Start(t)
	conn, err := etcdconn.Dial(etcdconn.Config{Endpoints: []string{hung.Endpoint, live.Endpoint}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	for answered := map[uint64]bool{}; len(answered) < 2; {
		found, err := conn.Client.Get(t.Context(), "k")
		if err != nil {
			t.Fatal(err)
		}
		answered[found.Header.MemberId] = true
	}
	hung.Signal(syscall.SIGSTOP)
	failures := 0
	for range 20 {
		if _, err := conn.Read(t.Context(), clientv3.OpGet("k")); err != nil {
			failures++
		}
	}
	if failures > 1 {
		t.Errorf("%d reads have failed", failures)
	}
}
