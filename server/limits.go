package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// The defaults of the fields of [Config] with these names.
const (
	DefaultMaxWatchers      = 1000
	DefaultAttachTimeout    = 10 * time.Second
	DefaultKeepaliveTimeout = 15 * time.Second
)

// analysisWait lets a burst of short analyses take turns, and still refuses soon behind long ones.
const analysisWait = time.Second

// ErrInvalidConfig is wrapped by the error of [New] for a wrong setting, or a wrong tokens file.
var ErrInvalidConfig = errors.New("invalid settings")

var errLimitExceeded = errors.New("limit exceeded")

// limits bounds what callers can hold at once. Errors name each by its flag.
type limits struct {
	streams, watchers, analyses quota
	attachTimeout               time.Duration
}

func checkLimits(config Config) error {
	switch {
	case min(config.MaxStreams, config.MaxWatchers, config.MaxAnalyses) < 0 || config.AttachTimeout < 0:
		return fmt.Errorf("%w: max-streams, max-watchers, max-analyses and attach-timeout must not be negative", ErrInvalidConfig)
	case config.KeepaliveTimeout != 0 && config.KeepaliveTimeout < leastKeepaliveTimeout:
		return fmt.Errorf("%w: keepalive-timeout is %v, and must be at least %v", ErrInvalidConfig, config.KeepaliveTimeout, leastKeepaliveTimeout)
	}
	return nil
}

func newLimits(config Config) *limits {
	// An executor that resumes opens its new stream before the old one is known to be dead.
	twoEach := 2 * min(cmp.Or(config.MaxDomains, DefaultMaxDomains), math.MaxInt/2)
	// Analyses are bound by the processor, and decisions need some of it.
	halfTheCores := max(2, runtime.GOMAXPROCS(0)/2)
	return &limits{
		streams:       newQuota("max-streams", cmp.Or(config.MaxStreams, twoEach), 0),
		watchers:      newQuota("max-watchers", cmp.Or(config.MaxWatchers, DefaultMaxWatchers), 0),
		analyses:      newQuota("max-analyses", cmp.Or(config.MaxAnalyses, halfTheCores), analysisWait),
		attachTimeout: cmp.Or(config.AttachTimeout, DefaultAttachTimeout),
	}
}

// quotaFor keeps executors apart from every other stream, so that no watcher takes their room.
func (l *limits) quotaFor(method string) quota {
	if method == scheddv1.SchedulerService_Dispatch_FullMethodName {
		return l.streams
	}
	return l.watchers
}

// quota is a number of places, each held from take until release.
type quota struct {
	name   string
	places chan struct{}
	wait   time.Duration
}

func newQuota(name string, size int, wait time.Duration) quota {
	return quota{name, make(chan struct{}, size), wait}
}

func (q quota) take(ctx context.Context) error {
	select {
	case q.places <- struct{}{}:
		return nil
	default:
	}
	select {
	case q.places <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(q.wait):
		return fmt.Errorf("%w: %s is %d, and that many are in progress", errLimitExceeded, q.name, cap(q.places))
	}
}

func (q quota) release() { <-q.places }

// within runs work in one of the places.
func (q quota) within(ctx context.Context, work func(context.Context) error) error {
	if err := q.take(ctx); err != nil {
		return err
	}
	defer q.release()
	return work(ctx)
}
