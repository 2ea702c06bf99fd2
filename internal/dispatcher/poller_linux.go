package dispatcher

import (
	"errors"
	"math"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/internal/frame"
	"github.com/schedd/schedd/internal/proc"
)

// The first places in a poller's list; the workers' sockets follow.
const (
	timerPlace = iota
	ownerPlace
	firstWorkerPlace
)

// poller is the run's clock, and its one way to wait. Go's timers are up to a
// millisecond late, and a poll's own timeout has slack, so it uses a timerfd.
type poller struct {
	origin  time.Duration
	watched []unix.PollFd
}

func newPoller() (poller, error) {
	timer, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	watched := []unix.PollFd{timerPlace: {Fd: int32(timer), Events: unix.POLLIN}, ownerPlace: {Fd: frame.Inherited}}
	return poller{watched: watched}, os.NewSyscallError("timerfd_create", err)
}

func (p *poller) now() core.Time { return core.Time(proc.Monotonic.Read() - p.origin) }

// wait returns at until, or when the owner or a worker has something. It sets each worker's readable.
func (p *poller) wait(until core.Time, ownerIsOwed bool, workers []*worker) error {
	// The bound keeps the time within a 32-bit timespec.
	alarm := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(p.origin) + int64(min(until, core.Time(math.MaxInt32/2*time.Second))))}
	if err := unix.TimerfdSettime(int(p.watched[timerPlace].Fd), unix.TFD_TIMER_ABSTIME, &alarm, nil); err != nil {
		return os.NewSyscallError("timerfd_settime", err)
	}
	p.watched = p.watched[:firstWorkerPlace]
	if p.watched[ownerPlace].Events = unix.POLLIN; ownerIsOwed {
		p.watched[ownerPlace].Events |= unix.POLLOUT
	}
	for _, w := range workers {
		p.watched = append(p.watched, unix.PollFd{Fd: int32(w.socket), Events: unix.POLLIN})
	}
	if err := poll(p.watched, nil); err != nil {
		return err
	}
	for i, w := range workers {
		w.readable = p.watched[firstWorkerPlace+i].Revents != 0
	}
	return nil
}

func (p *poller) ownerHasNews() bool { return p.watched[ownerPlace].Revents&^unix.POLLOUT != 0 }

// poll is not announced to Go's scheduler, which would wake other threads for it.
func poll(watched []unix.PollFd, timeout *unix.Timespec) error {
	for {
		_, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched[0])), uintptr(len(watched)), uintptr(unsafe.Pointer(timeout)), 0, 0, 0)
		if errno == 0 {
			return nil
		}
		if errno != unix.EINTR {
			return os.NewSyscallError("ppoll", errno)
		}
	}
}

func wouldWait(err error) bool { return errors.Is(err, unix.EAGAIN) }
