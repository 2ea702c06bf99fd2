package server

import (
	"context"
	"sync"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// WatchState follows the domain from node to node, on the caller's one stream.
func (m *member) WatchState(request *scheddv1.WatchStateRequest, stream watchStream) error {
	name, out := request.GetDomain(), &watchRelay{stream: stream}
	return m.serveStream(stream.Context(), func(ctx context.Context, _ context.CancelCauseFunc) error {
		return m.atOwner(ctx, name,
			func(ctx context.Context) error {
				leg := out.newLeg(ctx)
				defer leg.end(nil)
				defer m.trackWatch(name, leg)()
				return m.service.WatchState(request, leg)
			},
			func(ctx context.Context, owner peerClient) error {
				leg := out.newLeg(ctx)
				defer leg.end(nil)
				updates, err := owner.WatchState(ctx, request)
				for err == nil {
					var update *scheddv1.WatchStateResponse
					if update, err = updates.Recv(); err == nil {
						err = leg.Send(update)
					}
				}
				return err
			})
	})
}

// watchRelay numbers the updates of one node after another as those of one stream.
type watchRelay struct {
	stream watchStream
	// mu is held while sending, as a leg that has ended may still be at it.
	mu     sync.Mutex
	number uint64
}

// watchLeg is the part of a watch that one node serves.
type watchLeg struct {
	watchStream
	relay *watchRelay
	ctx   context.Context
	end   context.CancelCauseFunc
	// begun is guarded by the relay's lock.
	begun bool
}

func (r *watchRelay) newLeg(ctx context.Context) *watchLeg {
	leg := &watchLeg{watchStream: r.stream, relay: r}
	leg.ctx, leg.end = context.WithCancelCause(ctx)
	return leg
}

func (l *watchLeg) Context() context.Context { return l.ctx }

func (l *watchLeg) Send(update *scheddv1.WatchStateResponse) error {
	l.relay.mu.Lock()
	defer l.relay.mu.Unlock()
	if l.ctx.Err() != nil {
		return context.Cause(l.ctx)
	}
	if !l.begun && l.relay.number > 0 {
		update.LostEvents++ // At least the attach that moved the domain.
	}
	l.begun = true
	l.relay.number += update.GetLostUpdates() + 1
	update.Number = l.relay.number
	return l.watchStream.Send(update)
}

// trackWatch has the leg ended when another node gets the domain, as one may have just now.
func (m *member) trackWatch(name string, leg *watchLeg) (forget func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.watches[name] == nil {
		m.watches[name] = map[*watchLeg]struct{}{}
	}
	m.watches[name][leg] = struct{}{}
	m.backlog.Add(name)
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if delete(m.watches[name], leg); len(m.watches[name]) == 0 {
			delete(m.watches, name)
		}
	}
}

func (m *member) endWatches(name string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for leg := range m.watches[name] {
		leg.end(aboutDomain(name, errMoved))
	}
}
