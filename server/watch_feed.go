package server

import (
	"context"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/schedd/schedd/core"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// feedEvents is how many events a watched domain keeps, for all its watchers together.
const feedEvents = 512

// event is a WatchEvent that takes no allocation.
type event struct {
	kind     scheddv1.WatchEventKind
	wallTime time.Time
	now      core.Time
	// subject is a task or an executor, and number a job or a revision, as the kind has it.
	subject string
	number  uint64
	cause   string
}

func (e event) toProto() *scheddv1.WatchEvent {
	message := &scheddv1.WatchEvent{Kind: e.kind, WallTime: timestamppb.New(e.wallTime)}
	switch e.kind {
	case scheddv1.WatchEventKind_WATCH_EVENT_KIND_ATTACHED, scheddv1.WatchEventKind_WATCH_EVENT_KIND_RESUMED,
		scheddv1.WatchEventKind_WATCH_EVENT_KIND_DETACHED, scheddv1.WatchEventKind_WATCH_EVENT_KIND_STORED,
		scheddv1.WatchEventKind_WATCH_EVENT_KIND_DELETED:
		message.ExecutorId, message.Revision, message.Cause = e.subject, e.number, e.cause
	case scheddv1.WatchEventKind_WATCH_EVENT_KIND_DEADLINE_MISSED, scheddv1.WatchEventKind_WATCH_EVENT_KIND_BUDGET_EXCEEDED:
		message.NowNs, message.Job = new(int64(e.now)), &scheddv1.Job{Task: e.subject, Job: e.number}
	default:
		message.NowNs, message.Trigger, message.Revision = new(int64(e.now)), e.subject, e.number
	}
	return message
}

// feed has a watched domain's latest events. A watcher has only a place in it,
// so one that falls behind costs no memory, and no publisher waits for it.
type feed struct {
	// ended has the cause, once the domain has gone.
	ended context.Context
	end   context.CancelCauseFunc
	// watchers is guarded by the table's lock.
	watchers int

	mu        sync.Mutex
	published uint64
	// ring grows to feedEvents, which a quiet domain never needs.
	ring []event
}

func (f *feed) add(e event) {
	e.wallTime = time.Now()
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.ring) < feedEvents {
		f.ring = append(f.ring, e)
	} else {
		f.ring[f.published%feedEvents] = e
	}
	f.published++
}

// subscription is one watcher's place in a feed.
type subscription struct {
	*feed
	next uint64
}

// take returns the events since the last call, and how many before them are no longer kept.
func (s *subscription) take() (events []event, lost uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	kept := min(s.published-s.next, feedEvents)
	lost = s.published - s.next - kept
	events = make([]event, 0, kept)
	for s.next += lost; s.next < s.published; s.next++ {
		events = append(events, s.ring[s.next%feedEvents])
	}
	return events, lost
}

// watchTable has a feed for each domain that is being watched.
type watchTable struct {
	mu       sync.RWMutex
	byName   map[string]*feed
	watchers int
}

func (t *watchTable) publish(name string, e event) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if f := t.byName[name]; f != nil {
		f.add(e)
	}
}

func (t *watchTable) subscribe(name string) (_ *subscription, leave func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f := t.byName[name]
	if f == nil {
		f = &feed{}
		f.ended, f.end = context.WithCancelCause(context.Background())
		t.byName[name] = f
	}
	f.watchers++
	t.watchers++
	// The table's lock keeps every publisher out.
	return &subscription{f, f.published}, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.watchers--
		if f.watchers--; f.watchers == 0 && t.byName[name] == f {
			delete(t.byName, name)
		}
	}
}

// end ends a domain's watches. A later domain of that name gets a feed of its own.
func (t *watchTable) end(name string, cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if f := t.byName[name]; f != nil {
		f.end(cause)
		delete(t.byName, name)
	}
}

func (t *watchTable) count() int {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.watchers
}
