package core

import "time"

// fixedPriority is the rules of [FixedPriority].
type fixedPriority struct {
	rigid
	ledger *ledger
}

func (p fixedPriority) choose() (*account, Time) {
	running := p.ledger.byPriority()
	return running, p.ledger.horizon(running)
}

// rigid is part of the policies that never stretch a period, and so never shrink one.
type rigid struct{}

func (rigid) shrinkage(*account) time.Duration { return 0 }
