package client_test

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/server"
)

func TestAnUnreachableDaemonIsNamed(t *testing.T) {
	first, second := freeAddress(t), freeAddress(t)
	c := connect(t, first+","+second)
	for _, err := range []error{errorOf(c.ListDomains(t.Context())), errorOf(c.Attach(t.Context(), "drone", client.AttachOptions{}))} {
		wantError(t, err, client.ErrUnavailable, "cannot reach schedd at "+first, "cannot reach schedd at "+second)
		wantError(t, err, os.ErrNotExist)
	}
}

func TestTheFirstCallAfterADaemonStartsSucceeds(t *testing.T) {
	addr := freeAddress(t)
	c := connect(t, addr)
	for range 3 {
		wantError(t, errorOf(c.ListDomains(t.Context())), client.ErrUnavailable, addr)
		stop := serveAt(t, addr, server.Config{})
		store(t, c, drone())
		stop()
	}
}

func TestDomainsAreSpreadWhateverTheOrderOfAddresses(t *testing.T) {
	first, second := freeAddress(t), freeAddress(t)
	serveAt(t, first, server.Config{})
	serveAt(t, second, server.Config{})
	forward, backward := connect(t, first+","+second), connect(t, second+","+first)
	const domains = 64
	for i := range domains {
		name := fmt.Sprint("domain-", i)
		store(t, forward, drone(named(name)))
		// The two servers share no store, so only the same choice finds the domain.
		check(t, attach(t, backward, name, client.AttachOptions{}).Close())
	}
	if share := len(must(connect(t, first).ListDomains(t.Context()))); share < 8 || share > domains-8 {
		t.Errorf("one of two nodes has %d of %d domains", share, domains)
	}
}

func TestCallsFailOver(t *testing.T) {
	live := freeAddress(t)
	serveAt(t, live, server.Config{})
	stopping := &fakeDaemon{unary: func(context.Context) error { return reasonError(codes.Unavailable, "UNAVAILABLE") }}
	addresses := freeAddress(t) + "," + stopping.serve(t) + "," + live
	for i := range 16 {
		must(connect(t, addresses).CreateDomain(t.Context(), drone(named(fmt.Sprint(i))), client.WriteOptions{}))
	}
}

func TestOnlyAReadIsRepeatedAfterALostAnswer(t *testing.T) {
	var calls atomic.Int32
	lossy := &fakeDaemon{unary: func(context.Context) error {
		calls.Add(1)
		return status.Error(codes.Unavailable, "connection reset")
	}}
	c := connect(t, lossy.serve(t)+","+lossy.serve(t))
	wantError(t, errorOf(c.GetDomain(t.Context(), "drone")), client.ErrUnavailable)
	if got := calls.Swap(0); got != 2 {
		t.Errorf("a read went to %d nodes, want 2", got)
	}
	err := errorOf(c.CreateDomain(t.Context(), drone(), client.WriteOptions{}))
	wantError(t, err, client.ErrUnavailable, "may or may not")
	wantError(t, err, client.ErrInDoubt)
	if got := calls.Load(); got != 1 {
		t.Errorf("a write went to %d nodes, want 1", got)
	}
}

func TestAChangeInDoubtIsNotRepeated(t *testing.T) {
	var calls atomic.Int32
	unsure := &fakeDaemon{unary: func(context.Context) error {
		calls.Add(1)
		return reasonError(codes.Unavailable, "IN_DOUBT")
	}}
	c := connect(t, unsure.serve(t)+","+unsure.serve(t))
	err := errorOf(c.CreateDomain(t.Context(), drone(), client.WriteOptions{}))
	wantError(t, err, client.ErrUnavailable)
	wantError(t, err, client.ErrInDoubt)
	if got := calls.Load(); got != 1 {
		t.Errorf("the write went to %d nodes, want 1", got)
	}
}

func TestACallToAHungDaemonEnds(t *testing.T) {
	addr := (&fakeDaemon{unary: hang}).serve(t)
	wantError(t, errorOf(connect(t, addr, client.WithCallTimeout(50*ms)).ListDomains(t.Context())), client.ErrUnavailable, addr, "50ms")

	brief, cancel := context.WithTimeout(t.Context(), 50*ms)
	defer cancel()
	wantError(t, errorOf(connect(t, addr).ListDomains(brief)), context.DeadlineExceeded)
}
