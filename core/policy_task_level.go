package core

// taskLevel is the rules of [TaskLevel].
type taskLevel struct {
	rigid
	ledger *ledger
}

func (p taskLevel) choose() (*account, Time) {
	running := p.ledger.hiFirst()
	return running, p.ledger.horizon(running)
}
