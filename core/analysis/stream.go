package analysis

import (
	"time"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/core/internal/workload"
)

// stream is a task as one test sees it: with one cost, switches included, and one period.
type stream struct {
	cost, period, deadline time.Duration
	// rank finds the task in its system.
	rank int
}

// demand is the cost of the jobs released in a window that begins with one.
func (s stream) demand(length time.Duration) time.Duration {
	return workload.Times(s.cost, workload.Releases(s.period, length))
}

// system is a domain's tasks in priority order.
type system struct {
	tasks   []core.Task
	latency time.Duration
}

func systemOf(domain *core.Domain) system {
	return system{tasks: domain.ByPriority(), latency: domain.SwitchLatency()}
}

// view picks the tasks that a test counts, and gives their budgets and periods.
type view func(*core.Task) (budget, period time.Duration, counted bool)

func allAtLo(t *core.Task) (_, _ time.Duration, _ bool)   { return t.WCETLo, t.Period, true }
func allAtHi(t *core.Task) (_, _ time.Duration, _ bool)   { return t.WCETHi, t.Period, true }
func allShrunk(t *core.Task) (_, _ time.Duration, _ bool) { return t.WCETLo, t.MinPeriod, true }
func hcAtHi(t *core.Task) (_, _ time.Duration, _ bool)    { return t.WCETHi, t.Period, isHC(t) }
func lcOnly(t *core.Task) (_, _ time.Duration, _ bool)    { return t.WCETLo, t.Period, !isHC(t) }

func isHC(t *core.Task) bool { return t.Criticality == core.HC }

// cost adds the switch to a job and the switch away from it.
func (s system) cost(budget time.Duration) time.Duration { return budget + 2*s.latency }

func (s system) streams(see view) []stream {
	streams := make([]stream, 0, len(s.tasks))
	for rank := range s.tasks {
		if budget, period, counted := see(&s.tasks[rank]); counted {
			streams = append(streams, stream{s.cost(budget), period, s.tasks[rank].Deadline, rank})
		}
	}
	return streams
}
