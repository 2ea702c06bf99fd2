package server

import (
	"context"
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/internal/store"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

const (
	defaultWatchInterval = time.Second
	leastWatchInterval   = 10 * time.Millisecond
	longestWatchInterval = time.Hour
	// storeCheckInterval is how often a watch looks for changes made through other nodes.
	storeCheckInterval = time.Second
)

type watchStream = scheddv1.SchedulerService_WatchStateServer

func (s *service) WatchState(request *scheddv1.WatchStateRequest, stream watchStream) error {
	interval, err := watchInterval(request)
	if err != nil {
		return err
	}
	if err := checkName("the domain's name", request.GetDomain()); err != nil {
		return err
	}
	return s.serveStream(stream.Context(), func(ctx context.Context, _ context.CancelCauseFunc) error {
		events, leave := s.runs.observer.watches.subscribe(request.GetDomain())
		defer leave()
		w := &watch{service: s, name: request.GetDomain(), withSlack: request.GetWithSlack(), events: events}
		return w.serve(ctx, stream, interval)
	})
}

func watchInterval(request *scheddv1.WatchStateRequest) (time.Duration, error) {
	if request.GetInterval() == nil {
		return defaultWatchInterval, nil
	}
	interval := request.GetInterval().AsDuration()
	if interval < leastWatchInterval || interval > longestWatchInterval {
		return 0, invalidRequest("interval is %v, and must be from 10ms to 1h", interval)
	}
	return interval, nil
}

// watch samples a domain on its own goroutine. It has no queue: while a Send
// waits for the reader, nothing is sampled.
type watch struct {
	service   *service
	name      string
	withSlack bool
	events    *subscription

	stored    storedDomain
	checkedAt time.Time
	// status was the last to be sent, when the domain was at that mark.
	status *scheddv1.DomainStatus
	mark   watchMark
}

// watchMark differs whenever a domain's status may.
type watchMark struct {
	run                 *run
	attached            bool
	decisions, revision uint64
}

func (w *watch) serve(ctx context.Context, stream watchStream, interval time.Duration) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var number uint64
	for {
		update, end := w.sample(ctx)
		var lost uint64
		for update != nil {
			number += lost + 1
			update.Number, update.LostUpdates = number, lost
			began := time.Now()
			if err := stream.Send(update); err != nil {
				return err
			}
			if update, lost = nil, uint64(time.Since(began)/interval); lost > 0 && end == nil {
				update, end = w.sample(ctx)
				ticker.Reset(interval)
			}
		}
		if end != nil {
			return end
		}
		select {
		case <-ticker.C:
		case <-w.events.ended.Done():
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// sample returns the next update, or nil if nothing has changed. An error ends
// the watch, after the update if there is one.
func (w *watch) sample(ctx context.Context) (*scheddv1.WatchStateResponse, error) {
	// In this order, a status is never behind its events, nor the stored revision behind the active one.
	end := context.Cause(w.events.ended)
	events, lost := w.events.take()
	live := w.service.runs.get(w.name)
	view, mark := w.look(live)
	if end == nil {
		events, end = w.checkStore(ctx, events, live != w.mark.run || view.state.Revision.Number > w.stored.Number)
	}
	mark.revision = w.stored.Number
	if end != nil && w.status == nil || len(events) == 0 && (end != nil || mark == w.mark) {
		return nil, end
	}
	if end == nil {
		w.status, w.mark = w.statusOf(ctx, live, view, mark), mark
	}
	update := &scheddv1.WatchStateResponse{WallTime: timestamppb.Now(), Status: w.status, LostEvents: lost}
	for _, e := range events {
		update.Events = append(update.Events, e.toProto())
	}
	return update, end
}

func (w *watch) look(live *run) (runView, watchMark) {
	if live == nil {
		return runView{}, watchMark{}
	}
	view := live.view()
	return view, watchMark{run: live, attached: live.attached(), decisions: view.decisions}
}

// checkStore rereads the stored domain if that is due, and makes events tell of
// each change once, whether the feed or the store showed it first.
func (w *watch) checkStore(ctx context.Context, events []event, due bool) ([]event, error) {
	known := w.stored.Number
	events = slices.DeleteFunc(events, func(e event) bool {
		if e.kind != scheddv1.WatchEventKind_WATCH_EVENT_KIND_STORED {
			return false
		}
		repeated := e.number <= known
		known = max(known, e.number)
		return repeated
	})
	if !due && known == w.stored.Number && time.Since(w.checkedAt) < storeCheckInterval {
		return events, nil
	}
	w.checkedAt = time.Now()
	stored, err := w.service.stored(ctx, w.name)
	if errors.Is(err, store.ErrNotFound) {
		late, _ := w.events.take()
		events = slices.DeleteFunc(append(events, late...), func(e event) bool { return e.kind == scheddv1.WatchEventKind_WATCH_EVENT_KIND_DELETED })
		return append(events, event{kind: scheddv1.WatchEventKind_WATCH_EVENT_KIND_DELETED, wallTime: w.checkedAt}), err
	}
	if err != nil {
		if w.status == nil {
			return nil, err
		}
		// A store that is out of reach stops no executor, so there is still something to watch.
		w.stored.Number = known
		return events, nil
	}
	if w.stored = stored; w.status != nil && stored.Number != known {
		events = append(events, event{kind: scheddv1.WatchEventKind_WATCH_EVENT_KIND_STORED, wallTime: w.checkedAt, number: stored.Number})
	}
	return events, nil
}

func (w *watch) statusOf(ctx context.Context, live *run, view runView, mark watchMark) *scheddv1.DomainStatus {
	if live == nil {
		return unstartedStatus(w.stored.Revision)
	}
	var slack map[core.TaskID]time.Duration
	if w.withSlack {
		// If the daemon is too busy for an analysis, the update goes without slack.
		_ = w.service.analyze(ctx, func(ctx context.Context) (err error) {
			slack, err = view.slack(ctx)
			return err
		})
	}
	status := view.status(w.stored.Number, slack)
	status.Attached, status.ExecutorId, status.ActiveRevision = mark.attached, live.executorID, view.state.Revision.Number
	return status
}
