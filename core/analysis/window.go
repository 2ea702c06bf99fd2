package analysis

import (
	"time"

	"github.com/schedd/schedd/core/internal/workload"
)

// window is an interval that begins with a release of each of its streams, and
// the work that they release in it. It only grows.
//
// A task cannot finish before the busy period of the tasks above it has ended,
// so one window serves every priority level in turn: each iteration starts
// where the last stopped, and recounts only the streams with a new release.
type window struct {
	length, demand time.Duration
	streams        []stream
	// next has each stream's first release at or after length; soonest is the least.
	next    []time.Duration
	soonest time.Duration
}

func newWindow(capacity int) *window {
	w := &window{streams: make([]stream, 0, capacity), next: make([]time.Duration, 0, capacity)}
	w.reset()
	return w
}

func (w *window) reset() {
	*w = window{length: 1, streams: w.streams[:0], next: w.next[:0], soonest: workload.Saturated}
}

func (w *window) add(s stream) {
	jobs := workload.Releases(s.period, w.length)
	next := time.Duration(jobs * int64(s.period))
	w.demand = workload.Add(w.demand, workload.Times(s.cost, jobs))
	w.streams, w.next, w.soonest = append(w.streams, s), append(w.next, next), min(w.soonest, next)
}

// grow lengthens the window, and returns the steps that this took.
func (w *window) grow(length time.Duration) (steps int) {
	w.length = length
	if length <= w.soonest {
		return roundSteps
	}
	soonest, recounted := workload.Saturated, 0
	for i, next := range w.next {
		if next < length {
			s := &w.streams[i]
			jobs := workload.Releases(s.period, length-next)
			next += time.Duration(jobs * int64(s.period))
			w.next[i] = next
			w.demand = workload.Add(w.demand, workload.Times(s.cost, jobs))
			recounted++
		}
		soonest = min(soonest, next)
	}
	w.soonest = soonest
	return roundSteps + len(w.next) + recounted*divisionSteps
}

// settle finds the least length that holds own and the window's demand, and
// passes if that is within limit. Otherwise it returns a lower bound.
//
// INVARIANT: the window is no longer than that least length.
func (w *window) settle(m *meter, own, limit time.Duration) (time.Duration, TestOutcome) {
	for {
		switch need := workload.Add(own, w.demand); {
		case need > limit:
			return need, Failed
		case need <= w.length:
			return need, Passed
		case m.exhausted():
			return need, Undecided
		default:
			m.spend(w.grow(need))
		}
	}
}

// responses gives each stream's response time, below the streams before it.
// Work up to each deadline is charged to timely.
func responses(timely *meter, allowance patience, streams []stream, blocking time.Duration) []ResponseTime {
	found := make([]ResponseTime, len(streams))
	late := newMeter(timely.ctx, allowance(int64(len(streams))))
	bounded := boundedLevels(streams, blocking > 0)
	above := newWindow(bounded)
	for i, s := range streams[:bounded] {
		if finish, outcome := above.settle(timely, blocking+s.cost, s.deadline); outcome == Undecided {
			found[i] = ResponseTime{AtLeast, finish}
		} else {
			found[i] = above.worstJob(late, s, blocking)
		}
		above.add(s)
	}
	for i := bounded; i < len(streams); i++ {
		found[i].Kind = Unbounded
	}
	return found
}

// worstJob follows s's jobs to the end of the busy period, since a job that
// runs into the next period can make a later one the worst (Lehoczky, 1990).
func (w *window) worstJob(m *meter, s stream, blocking time.Duration) ResponseTime {
	var worst, release time.Duration
	for own := blocking + s.cost; ; own += s.cost {
		finish, outcome := w.settle(m, own, workload.Saturated-1)
		worst = max(worst, finish-release)
		if outcome != Passed {
			return ResponseTime{AtLeast, worst}
		}
		if release += s.period; finish <= release {
			return ResponseTime{Exact, worst}
		}
	}
}

// finishTime is [window.settle] for one level alone, from a lower bound of the
// answer. The task under test may be among the streams, or be part of own.
func finishTime(m *meter, streams []stream, own, from, limit time.Duration) (time.Duration, TestOutcome) {
	return leastFit(m, len(streams), from, limit, func(length time.Duration) time.Duration {
		return workload.Add(own, demandOf(streams, length))
	})
}

// leastFit finds the least length, from a lower bound, that holds its own demand.
func leastFit(m *meter, terms int, from, limit time.Duration, demand func(time.Duration) time.Duration) (time.Duration, TestOutcome) {
	for length := max(from, 1); !m.exhausted(); {
		m.spend(roundSteps + terms*divisionSteps)
		need := demand(length)
		if need > limit {
			return need, Failed
		}
		if need <= length {
			return need, Passed
		}
		length = need
	}
	return from, Undecided
}

func demandOf(streams []stream, length time.Duration) (total time.Duration) {
	for _, s := range streams {
		total = workload.Add(total, s.demand(length))
	}
	return total
}
