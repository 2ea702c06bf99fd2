package server

import (
	"context"
	"errors"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/internal/cluster"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// successorWait is how long a query waits for an executor to resume, once its node has failed.
const successorWait = 500 * time.Millisecond

func (m *member) GetState(ctx context.Context, request *scheddv1.GetStateRequest) (*scheddv1.GetStateResponse, error) {
	return askOwner(ctx, m, request, m.service.GetState, peerClient.GetState)
}

func (m *member) GetDemand(ctx context.Context, request *scheddv1.GetDemandRequest) (*scheddv1.GetDemandResponse, error) {
	return askOwner(ctx, m, request, m.service.GetDemand, peerClient.GetDemand)
}

func askOwner[Request interface{ GetDomain() string }, Response any](ctx context.Context, m *member, request Request,
	here func(context.Context, Request) (Response, error),
	there func(peerClient, context.Context, Request, ...grpc.CallOption) (Response, error),
) (response Response, err error) {
	err = m.atOwner(ctx, request.GetDomain(),
		func(ctx context.Context) (err error) {
			response, err = here(ctx, request)
			return err
		},
		func(ctx context.Context, owner peerClient) (err error) {
			response, err = there(owner, ctx, request)
			return err
		})
	return response, err
}

// atOwner runs a query here, or there if another node has the domain, and again
// wherever the domain moves. A query that has been passed on goes no further.
func (m *member) atOwner(ctx context.Context, name string, here func(context.Context) error, there peerCall) error {
	if core.CheckName(name) != nil {
		return here(ctx) // It has the words for that.
	}
	if isForwarded(ctx) {
		if err := m.checkOwn(ctx, name); err != nil {
			return err
		}
		return here(ctx)
	}
	for {
		owner, err := m.otherOwner(ctx, name)
		if err != nil {
			return aboutDomain(name, err)
		}
		if owner == nil {
			if err = here(ctx); !hasMoved(err) {
				return err
			}
			continue
		}
		err = m.peers.call(ctx, owner.Address, there)
		if errors.Is(err, errPeerSilent) {
			err = aboutDomain(name, err)
		} else if code := status.Code(err); code != codes.Unavailable && code != codes.Aborted {
			return err
		}
		waiting, cancel := context.WithTimeout(ctx, successorWait)
		moved := m.awaitSuccessor(waiting, name, owner.NodeID)
		if cancel(); !moved {
			return err
		}
	}
}

// hasMoved knows both causes with which a node lets go of a domain that still exists.
func hasMoved(err error) bool { return errors.Is(err, errMoved) || errors.Is(err, errReplaced) }

// checkOwn waits for an attach that etcd already knows of.
func (m *member) checkOwn(ctx context.Context, name string) error {
	if m.runs.get(name) != nil {
		return nil
	}
	unlock, err := m.names.lock(ctx, name)
	if err != nil {
		return err
	}
	defer unlock()
	if m.runs.get(name) == nil {
		return aboutDomain(name, errMoved)
	}
	return nil
}

// otherOwner returns nil if this node is the one to answer. Without etcd it
// answers for the domains that it has a run of.
func (m *member) otherOwner(ctx context.Context, name string) (*cluster.Owner, error) {
	seen, err := m.node.Look(ctx, name)
	switch {
	case err != nil && (ctx.Err() != nil || m.runs.get(name) == nil):
		return nil, err
	case m.node.IsOther(seen.Owner):
		return seen.Owner, nil
	default:
		return nil, nil
	}
}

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
