package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/schedd/schedd/internal/auth"
	"github.com/schedd/schedd/internal/secretfile"
)

// guardedStream checks a stream's first message before the handler sees it.
// Its context ends, with the reason as its cause, if the caller loses its right.
type guardedStream struct {
	grpc.ServerStream
	guard *guard
	ctx   context.Context
	end   context.CancelCauseFunc
	call  atomic.Pointer[call]
	// checked belongs to the goroutine that receives.
	checked bool
}

func (g *guard) stream(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	s := &guardedStream{ServerStream: stream, guard: g}
	s.ctx, s.end = context.WithCancelCause(stream.Context())
	defer s.end(nil)
	s.call.Store(new(newCall(s.ctx, info.FullMethod)))
	// Tracked before it is checked, so that no change of tokens falls between the two.
	defer g.track(s)()
	if err := s.check(); err != nil {
		return err
	}
	quota := g.limits.quotaFor(info.FullMethod)
	if err := quota.take(s.ctx); err != nil {
		return err
	}
	defer quota.release()

	err := handler(srv, s)
	if cause := context.Cause(s.ctx); errors.Is(cause, errUnauthenticated) || errors.Is(cause, errPermissionDenied) {
		return cause
	}
	return err
}

func (s *guardedStream) check() error { return s.guard.check(*s.call.Load()) }

func (s *guardedStream) Context() context.Context { return s.ctx }

func (s *guardedStream) RecvMsg(message any) error {
	if s.checked {
		return s.ServerStream.RecvMsg(message)
	}
	if err := s.receiveFirst(message); err != nil {
		return err
	}
	known := *s.call.Load()
	known.domain = new(domainIn(message))
	s.call.Store(&known)
	err := s.check()
	s.checked = err == nil
	return err
}

// receiveFirst may leave a goroutine writing to message, until the handler
// returns: nothing else interrupts a RecvMsg.
func (s *guardedStream) receiveFirst(message any) error {
	received := make(chan error, 1)
	go func() { received <- s.ServerStream.RecvMsg(message) }()
	timeout := s.guard.limits.attachTimeout
	select {
	case err := <-received:
		return err
	case <-time.After(timeout):
		return fmt.Errorf("%w: the stream's first message did not come within attach-timeout, which is %v", errLimitExceeded, timeout)
	}
}

func (g *guard) track(s *guardedStream) (forget func()) {
	if g.tokens == nil {
		return func() {}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.streams[s] = struct{}{}
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.streams, s)
	}
}

// enforceChanges ends each open stream that a new tokens file would refuse, until ctx ends.
func (g *guard) enforceChanges(ctx context.Context) {
	if g.tokens == nil {
		return
	}
	var enforced *auth.Tokens
	for ctx.Err() == nil {
		if tokens := g.tokens.Current(); tokens != enforced {
			enforced = tokens
			for _, s := range g.openStreams() {
				if err := s.check(); err != nil {
					s.end(err)
				}
			}
		}
		select {
		case <-time.After(secretfile.Interval):
		case <-ctx.Done():
		}
	}
}

func (g *guard) openStreams() []*guardedStream {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Collect(maps.Keys(g.streams))
}
