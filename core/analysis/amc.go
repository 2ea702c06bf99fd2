package analysis

import (
	"context"
	"iter"
	"time"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/core/internal/workload"
)

// rtbLevels yields each HC task's rank with its outcome under AMC-rtb: the HC
// tasks above it run at WCETHi, and the LC tasks only until its Normal
// response, by when the mode must have changed. Every task must fit at WCETLo.
func (s system) rtbLevels(m *meter, v *Verdict) iter.Seq2[int, TestOutcome] {
	return func(yield func(int, TestOutcome) bool) {
		hc, lc := newWindow(len(s.tasks)), newWindow(len(s.tasks))
		for rank, next := range s.streams(allAtHi) {
			if !isHC(&s.tasks[rank]) {
				lc.add(next)
				continue
			}
			m.spend(lc.grow(v.Tasks[rank].Normal.Time))
			if _, outcome := hc.settle(m, workload.Add(s.latency+next.cost, lc.demand), next.deadline); !yield(rank, outcome) {
				return
			}
			hc.add(next)
		}
	}
}

func (s system) amcRTB(ctx context.Context, v *Verdict) TestOutcome {
	if outcome := v.fitAtLo(core.LC, core.HC); outcome != Passed {
		return outcome
	}
	for _, outcome := range s.rtbLevels(newMeter(ctx, testSteps), v) {
		if outcome != Passed {
			return outcome
		}
	}
	return Passed
}

// amcMax accepts whatever AMC-rtb does, so it looks only at the tasks that fail there.
func (s system) amcMax(ctx context.Context, v *Verdict) TestOutcome {
	if outcome := v.fitAtLo(core.LC, core.HC); outcome != Passed {
		return outcome
	}
	m := newMeter(ctx, testSteps)
	for rank, outcome := range s.rtbLevels(newMeter(ctx, testSteps), v) {
		if outcome == Passed {
			continue
		}
		if outcome := s.fitsAnyModeChange(m, rank, v.Tasks[rank].Normal.Time); outcome != Passed {
			return outcome
		}
	}
	return Passed
}

// modeChange is one HC task under AMC-max, with the tasks above it.
type modeChange struct {
	own, deadline time.Duration
	lc, hc        []stream
	// overruns has the same tasks as hc, each costing what WCETHi adds to WCETLo.
	overruns []stream
}

// fitsAnyModeChange is AMC-max for one HC task, whose Normal response is given.
func (s system) fitsAnyModeChange(m *meter, rank int, normal time.Duration) TestOutcome {
	c := &modeChange{own: s.latency + s.cost(s.tasks[rank].WCETHi), deadline: s.tasks[rank].Deadline}
	for _, above := range (system{s.tasks[:rank], s.latency}).streams(allAtLo) {
		if task := &s.tasks[above.rank]; isHC(task) {
			c.hc = append(c.hc, above)
			above.cost = task.WCETHi - task.WCETLo
			c.overruns = append(c.overruns, above)
		} else {
			c.lc = append(c.lc, above)
		}
	}
	return c.survives(m, 0, c.lastRelease(normal-1))
}

// survives tests a change of mode at each LC release from first to last. There
// may be millions, so it first tries one bound for them all, with the LC jobs of
// the last and the overruns of the first, and halves the range only if that fails.
func (c *modeChange) survives(m *meter, first, last time.Duration) TestOutcome {
	fixed := workload.Add(c.own, demandOf(c.lc, last+1))
	_, outcome := leastFit(m, len(c.lc)+2*len(c.hc), first, c.deadline, func(length time.Duration) time.Duration {
		total := workload.Add(fixed, demandOf(c.hc, length))
		for _, s := range c.overruns {
			// Only a job whose deadline is after the change can overrun.
			total = workload.Add(total, s.demand(min(length, length-first+s.deadline)))
		}
		return total
	})
	if outcome != Failed || first == last {
		return outcome
	}
	middle := first + (last-first)/2
	if outcome := c.survives(m, c.nextRelease(middle), last); outcome != Passed {
		return outcome
	}
	return c.survives(m, first, c.lastRelease(middle))
}

// lastRelease returns the last LC release at or before t.
func (c *modeChange) lastRelease(t time.Duration) (last time.Duration) {
	for _, s := range c.lc {
		last = max(last, t-t%s.period)
	}
	return last
}

// nextRelease returns the first LC release after t.
func (c *modeChange) nextRelease(t time.Duration) time.Duration {
	next := workload.Saturated
	for _, s := range c.lc {
		next = min(next, t-t%s.period+s.period)
	}
	return next
}
