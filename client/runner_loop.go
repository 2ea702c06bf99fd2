package client

import (
	"context"
	"time"

	"github.com/schedd/schedd/core"
)

// checkpointWait is how long a report that is due waits for the running
// function's checkpoint. Then it goes without, so that a function that hangs
// still shows in the daemon's state.
const checkpointWait = time.Millisecond

// function is a task's function, with what the loop knows of it.
type function struct {
	name     string
	body     JobFunc
	periodic bool

	// inForce means that the revision in force has the task, under id.
	inForce bool
	id      core.TaskID
	// call is the one that has begun and not returned, or nil.
	call *call
	// unreported is the time that job has had since the last report.
	job        core.Job
	unreported time.Duration
}

// runLoop is the state of [Runner.Run], whose goroutine owns the executor.
type runLoop struct {
	*Runner
	executor *core.Executor
	clock    runClock
	roster   *core.Roster
	byID     []*function
	decision core.Decision
	// until is when the next report is due.
	until core.Time
	// worked lists the functions with something to report. The job of completed is done.
	worked    []*function
	completed *function
	processor
}

func newRunLoop(r *Runner) *runLoop {
	executor := r.session.Executor()
	start := executor.Now()
	l := &runLoop{
		Runner: r, executor: executor, until: start, processor: newProcessor(),
		clock: runClock{origin: time.Now().Add(-time.Duration(start))},
	}
	l.bindFunctions()
	return l
}

func (l *runLoop) run(ctx context.Context) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		if err := l.round(ctx); err != nil {
			return err
		}
		timer.Reset(min(l.reportTime(), l.pending.breachTime()).Sub(l.clock.now()))
		select {
		case returned := <-l.yields:
			l.takeBack(returned)
		case <-l.session.Ready():
		case <-l.releases.ready:
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return nil
}

// round reports if there is cause, applies the decisions that have come, and
// moves the processor towards the plan.
func (l *runLoop) round(ctx context.Context) error {
	// The queue is read before the clock, so that no release is due after its report.
	releases := l.releases.take()
	now := l.clock.now()
	l.charge(now)
	firstRelease := l.noteReleases(releases)
	due := min(now, l.until, firstRelease)
	if l.completed != nil || firstRelease != core.Never || now >= l.reportTime() {
		if err := l.report(now); err != nil {
			return err
		}
	}
	if err := l.applyDecisions(); err != nil {
		return err
	}
	plan := l.executor.Plan(now)
	// A report that is overdue stays so, whatever a decision says.
	if l.until > now {
		l.until = max(plan.Until, now)
	}
	l.steer(ctx, plan.Run, due)
	return nil
}

func (l *runLoop) reportTime() core.Time {
	if l.holder.Load() == nil || l.until == core.Never {
		return l.until
	}
	return l.until.Add(checkpointWait)
}

// noteReleases returns when the first that makes a job was due, or Never.
func (l *runLoop) noteReleases(releases []handRelease) core.Time {
	first := core.Never
	for _, release := range releases {
		due := max(l.clock.at(release.due), l.executor.Now())
		if f := release.function; f.inForce && l.executor.Release(f.id, due) {
			first = min(first, due)
		} else {
			l.ignoreReleases(1)
		}
	}
	return first
}

func (l *runLoop) report(now core.Time) error {
	l.noteWork()
	report, err := l.executor.Report(now)
	if err != nil {
		return err
	}
	l.until = core.Never
	l.abandon(l.executor.Dropped())
	if l.executor.Roster() != l.roster {
		l.bindFunctions()
	}
	return l.session.Send(report)
}

func (l *runLoop) noteWork() {
	total := func(f *function) time.Duration { return l.executor.Task(f.job.Task).Consumed + f.unreported }
	if f := l.completed; f != nil {
		l.executor.Complete(f.job, total(f))
		f.unreported, l.completed = 0, nil
	}
	for _, f := range l.worked {
		if f.unreported > 0 {
			l.executor.Consume(f.job, total(f))
			f.unreported = 0
		}
	}
	l.worked = l.worked[:0]
}

func (l *runLoop) applyDecisions() error {
	for {
		if got, err := l.session.Poll(&l.decision); !got {
			return err
		}
		l.executor.Apply(&l.decision)
		l.abandon(l.executor.Dropped())
	}
}

// bindFunctions matches the functions with the tasks of a new roster, by name.
func (l *runLoop) bindFunctions() {
	l.roster = l.executor.Roster()
	l.byID = make([]*function, l.roster.Len())
	for id := range core.TaskID(l.roster.Len()) {
		f := l.functions[l.roster.Name(id)]
		if f == nil {
			// A resumed executor may have jobs left of a task that was removed.
			f = &function{name: l.roster.Name(id), body: func(context.Context) error { return nil }}
		}
		inForce := !l.roster.Removed(id)
		if !f.periodic {
			l.executor.Pace(id, core.Never)
		} else if inForce && !f.inForce {
			l.executor.Pace(id, l.executor.Now())
		}
		f.id, f.inForce, l.byID[id] = id, inForce, f
	}
	missing := l.missingFunctions()
	l.updateStats(func(stats *RunnerStats) { stats.MissingFunctions = missing })
}
