package client

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/schedd/schedd/core"
)

// windDownTimeout bounds Run's wait for the unfinished functions to return.
const windDownTimeout = 2 * time.Second

// processor is the part of a [runLoop] that lets one call run at a time.
type processor struct {
	// yields has room for the one call that holds the processor.
	yields chan bool
	// paying is the job that the holder's time goes to, from since on, or NoJob.
	paying core.Job
	since  core.Time
	// last is the job that had the processor most recently.
	last core.Job
	// freed is when the processor was last taken back. lost is how long last has
	// waited for it, since the switch to it was due or its last breach.
	freed core.Time
	lost  time.Duration
	// leftovers are the functions whose call was dropped, and has yet to return.
	leftovers []*function
	pending   pendingSwitch
}

// pendingSwitch is a switch that is due and not yet made, unless it is zero.
type pendingSwitch struct {
	awaited  bool
	due      core.Time
	latency  time.Duration
	breached bool
}

func newProcessor() processor {
	return processor{yields: make(chan bool, 1), paying: core.NoJob, last: core.NoJob}
}

// breachTime is when the switch will have to be counted as a breach, or Never.
func (s pendingSwitch) breachTime() core.Time {
	if !s.awaited || s.breached {
		return core.Never
	}
	return s.due.Add(s.latency + 1)
}

// steer gives the processor to the job, or asks its holder to give it back.
// What led to this choice happened at due.
func (l *runLoop) steer(ctx context.Context, job core.Job, due core.Time) {
	wanted, holder := l.functionFor(job), l.holder.Load()
	if holder != nil && holder.function != wanted {
		holder.interrupt()
		l.awaitSwitch(due)
		l.timeSwitch()
		return
	}
	switch {
	case holder != nil || job == core.NoJob:
	case job != l.last:
		l.awaitSwitch(due)
	case l.roster.Task(job.Task).Criticality == core.HC:
		// Nobody is charged for a pause, so a job's pauses add to the switch that began its turn.
		l.awaitSwitch(l.freed.Add(-l.lost))
	}
	if l.timeSwitch(); l.pending.breached {
		l.lost = 0
	} else if l.pending.awaited {
		l.lost = l.clock.now().Sub(l.pending.due)
	}
	l.pending, l.paying, l.last = pendingSwitch{}, job, job
	if holder != nil {
		holder.allowUntil(l.until)
	} else if wanted != nil {
		if wanted.call == nil {
			wanted.call = l.startCall(ctx, wanted, job)
		}
		l.resume(wanted.call)
	}
}

// functionFor returns the function to run for a job, or nil. The call of a
// dropped job must return before its task's next job can begin. It does so in
// idle time, or else at that job's cost, so no other task pays for it.
func (l *runLoop) functionFor(job core.Job) *function {
	switch {
	case job != core.NoJob:
		return l.byID[job.Task]
	case len(l.leftovers) > 0:
		return l.leftovers[0]
	default:
		return nil
	}
}

func (l *runLoop) resume(c *call) {
	l.since = l.clock.now()
	c.allowUntil(l.until)
	l.holder.Store(c)
	c.resume <- struct{}{}
}

// takeBack takes the processor from a call that has parked or returned.
func (l *runLoop) takeBack(returned bool) {
	l.freed = l.clock.now()
	l.charge(l.freed)
	c := l.holder.Swap(nil)
	switch f := c.function; {
	case !returned:
	case c.dropped:
		f.call = nil
		l.leftovers = slices.DeleteFunc(l.leftovers, func(other *function) bool { return other == f })
	default:
		f.call, f.job, l.completed = nil, c.job, f
	}
	l.paying = core.NoJob
}

func (l *runLoop) charge(now core.Time) {
	if l.paying != core.NoJob && now > l.since {
		f := l.byID[l.paying.Task]
		if f.unreported == 0 {
			l.worked = append(l.worked, f)
		}
		f.job = l.paying
		f.unreported += now.Sub(l.since)
	}
	l.since = now
}

// abandon stops charging the dropped jobs, and tells the calls that they began.
func (l *runLoop) abandon(dropped []core.Job) {
	for _, job := range dropped {
		f := l.byID[job.Task]
		if f.job == job {
			f.unreported = 0
		}
		if l.paying == job {
			l.paying = core.NoJob
		}
		if c := f.call; c != nil && !c.dropped && c.job == job {
			c.dropped = true
			c.cancel(ErrJobDropped)
			l.leftovers = append(l.leftovers, f)
		}
	}
}

func (l *runLoop) awaitSwitch(due core.Time) {
	if !l.pending.awaited {
		l.pending = pendingSwitch{awaited: true, due: due, latency: l.roster.Revision().Domain.SwitchLatency()}
	}
}

// timeSwitch brings the figures up to date with the switch that is awaited, if any.
func (l *runLoop) timeSwitch() {
	if !l.pending.awaited {
		return
	}
	now := l.clock.now()
	l.updateStats(func(stats *RunnerStats) {
		stats.LongestSwitch = max(stats.LongestSwitch, now.Sub(l.pending.due))
		if now >= l.pending.breachTime() {
			l.pending.breached = true
			stats.Breaches++
		}
	})
}

// windDown waits for the unfinished calls, whose contexts are cancelled. If one
// is stuck, the others stay parked until it returns.
func (l *runLoop) windDown() error {
	done := make(chan struct{})
	go func() {
		defer close(done)
		if l.holder.Load() != nil {
			l.takeBack(<-l.yields)
		}
		l.until = core.Never
		for _, f := range l.functions {
			for f.call != nil {
				l.resume(f.call)
				l.takeBack(<-l.yields)
			}
		}
	}()
	for {
		select {
		case <-done:
			return nil
		case <-time.After(windDownTimeout):
			if stuck := l.holder.Load(); stuck != nil {
				return fmt.Errorf("%w: that of task %q has not returned, %v after the run ended", ErrStuck, stuck.function.name, windDownTimeout)
			}
		}
	}
}
