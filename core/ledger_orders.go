package core

// Each order returns its first ready task, or nil.

// byPriority is the paper's Sched.
func (l *ledger) byPriority() *account {
	// As unsigned numbers, noRank is the greatest.
	rank := int(min(uint(l.sets[setReadyHC].first()), uint(l.sets[setReadyLC].first())))
	if rank == noRank {
		return nil
	}
	return &l.accounts[rank]
}

// hiFirst is the paper's Sched_I: HI tasks, and then priority.
func (l *ledger) hiFirst() *account {
	if a := l.first(setReadyHI); a != nil {
		return a
	}
	return l.byPriority()
}

// criticalFirst is the paper's Sched_C: HI tasks, other HC tasks, and then LC tasks.
func (l *ledger) criticalFirst() *account {
	if a := l.first(setReadyHI); a != nil {
		return a
	}
	return l.fallback()
}

// fallback is the order that admission proves safe: HC tasks, and then LC tasks.
func (l *ledger) fallback() *account {
	if a := l.first(setReadyHC); a != nil {
		return a
	}
	return l.first(setReadyLC)
}

// background returns the job to run when no task is ready, or NoJob.
func (l *ledger) background() Job {
	var leftover *account
	if l.lingering {
		leftover = l.firstLeftover()
	}
	a := l.first(setBackgroundHC)
	if a == nil && (leftover == nil || !leftover.hc) {
		a = l.first(setBackgroundLC)
	}
	if a == nil {
		a = leftover
	}
	if a == nil {
		return NoJob
	}
	return a.oldestJob()
}

// firstLeftover returns a removed task that has a job, an HC one if it can.
func (l *ledger) firstLeftover() *account {
	var found *account
	for rank := l.active; rank < len(l.accounts); rank++ {
		if a := &l.accounts[rank]; a.unfinished > 0 && (found == nil || a.hc && !found.hc) {
			found = a
		}
	}
	l.lingering = found != nil
	return found
}
