package client_test

import (
	"context"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/core"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

func TestSendNeverBlocksOnADaemonThatDoesNotRead(t *testing.T) {
	t.Parallel()
	// The large reports are many times the flow-control window, and overflow by their events.
	for _, size := range []struct{ events, reports int }{{0, 4097}, {core.MaxEvents, 100}} {
		session := attach(t, connect(t, (&fakeDaemon{attached: neverRead}).serve(t)), "drone", client.AttachOptions{})
		report := core.Report{Events: make([]core.Event, size.events)}
		for i := range report.Events {
			report.Events[i] = core.Event{Kind: core.Consumed, Total: ms}
		}
		for range size.reports {
			check(t, session.Send(&report))
		}
		eventually(t, "the queue overflows", func() bool { return session.Stats().LastFailure != nil })
		wantError(t, session.Stats().LastFailure, client.ErrUnavailable, "too many")
		awaitResumes(t, session, 1)
	}
}

func TestReceiveWaitsUntilItsContextEnds(t *testing.T) {
	silent := &fakeDaemon{attached: func(stream dispatchStream) error {
		for {
			if _, err := stream.Recv(); err != nil {
				return err
			}
		}
	}}
	session := attach(t, connect(t, silent.serve(t)), "drone", client.AttachOptions{})
	check(t, sendTick(session))
	brief, cancel := context.WithTimeout(t.Context(), 20*ms)
	defer cancel()
	wantError(t, errorOf(session.Receive(brief, new(core.Decision))), context.DeadlineExceeded)
}

func TestAQuietStreamIsNotOverdue(t *testing.T) {
	const timeout = 20 * ms
	session := attach(t, serveDomains(t, drone()), "drone", client.AttachOptions{DecisionTimeout: timeout})
	// A loaded machine may miss so short a timeout, until one decision is in time.
	eventually(t, "a decision comes", func() bool { return tick(t, session) })
	quiet, cancel := context.WithTimeout(t.Context(), 5*timeout)
	defer cancel()
	before := session.Stats()
	<-quiet.Done()
	if after := session.Stats(); before.Connected && !after.Connected {
		t.Errorf("with nothing owed, the stream ended: %v", after.LastFailure)
	}
}

func TestAnUnreadableDecisionIsNeverDelivered(t *testing.T) {
	for name, wrong := range map[string]*scheddv1.Decision{"mode": {Mode: 99}, "offer": {Offer: &scheddv1.Domain{}}} {
		t.Run(name, func(t *testing.T) {
			daemon := &fakeDaemon{attached: answerEach(func(*scheddv1.Report) *scheddv1.Decision { return wrong })}
			session := attach(t, connect(t, daemon.serve(t)), "drone", client.AttachOptions{})
			check(t, sendTick(session))
			awaitResumes(t, session, 1)
			wantError(t, session.Stats().LastFailure, client.ErrInternal, "cannot read")
		})
	}
}

func TestAStreamThatKeepsFailingIsRetriedUntilItsErrorIsFinal(t *testing.T) {
	var streams atomic.Int32
	daemon := &fakeDaemon{attached: func(dispatchStream) error {
		if streams.Add(1) <= 3 {
			return reasonError(codes.Internal, "INTERNAL")
		}
		return reasonError(codes.NotFound, "DOMAIN_NOT_FOUND")
	}}
	session := attach(t, connect(t, daemon.serve(t)), "drone", client.AttachOptions{})
	wantError(t, awaitEnd(t, session), client.ErrDomainNotFound)
	if got := session.Stats().Resumes; got != 3 {
		t.Errorf("resumes = %d, want 3", got)
	}
}
