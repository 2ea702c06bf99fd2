package client_test

import (
	"context"
	"iter"
	"testing"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/server"
)

func TestWatchEndsWithItsCause(t *testing.T) {
	addr := freeAddress(t)
	stop := serveAt(t, addr, server.Config{})
	// One address is dead, and one of the two names is likely to prefer it.
	c := store(t, connect(t, addr+","+freeAddress(t)), drone(), drone(named("other")))
	watch := func(ctx context.Context, name string) func() (client.WatchUpdate, error, bool) {
		next, done := iter.Pull2(c.WatchState(ctx, name, client.WatchOptions{Interval: 10 * ms}))
		t.Cleanup(done)
		if update, err, _ := next(); err != nil || update.Number != 1 || update.Status.Domain != name || len(update.Status.Tasks) != 2 {
			t.Fatalf("the first update is %+v, %v", update, err)
		}
		return next
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancelled, deleted, stopped := watch(ctx, "drone"), watch(t.Context(), "other"), watch(t.Context(), "drone")

	cancel()
	_, err, _ := cancelled()
	wantError(t, err, context.Canceled)

	check(t, c.DeleteDomain(t.Context(), "other", client.DeleteOptions{}))
	if update, err, _ := deleted(); err != nil || len(update.Events) != 1 || update.Events[0].Kind.String() != "deleted" {
		t.Fatalf("after a deletion: %+v, %v", update, err)
	}
	_, err, _ = deleted()
	wantError(t, err, client.ErrDomainNotFound, "other")

	stop()
	_, err, _ = stopped()
	wantError(t, err, client.ErrUnavailable, "stopping")
	if _, _, more := stopped(); more {
		t.Error("the watch went on after its error")
	}
}
