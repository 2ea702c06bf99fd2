package client

import "time"

// watchdog finds a daemon that is silent while it owes an answer. Its timer is
// not moved at each message, but looks again when it fires. The stream's mutex
// guards it.
type watchdog struct {
	// timeout is negative for never.
	timeout time.Duration
	since   time.Time
	timer   *time.Timer
}

func (w *watchdog) stop() {
	if w.timer != nil {
		w.timer.Stop()
		w.timer = nil
	}
}

// startWaiting counts the daemon's silence from now. The caller holds the mutex.
func (st *stream) startWaiting() {
	w := &st.watchdog
	if w.timeout < 0 || st.unanswered == 0 {
		return
	}
	w.since = time.Now()
	if w.timer == nil {
		w.timer = time.AfterFunc(w.timeout, st.checkSilence)
	}
}

func (st *stream) checkSilence() {
	st.mu.Lock()
	defer st.mu.Unlock()
	w := &st.watchdog
	if w.timer == nil {
		return
	}
	switch left := w.timeout - time.Since(w.since); {
	case st.unanswered == 0:
		w.stop()
	case left > 0:
		w.timer.Reset(left)
	default:
		st.fail(overdue(st.node.address, w.timeout))
	}
}
