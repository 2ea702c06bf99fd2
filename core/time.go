package core

import (
	"math"
	"time"
)

// Time is an instant on the executor's clock, in nanoseconds from any origin.
type Time int64

const (
	// MaxTime is the latest instant that a report may name. The room above it
	// keeps every deadline and period end from overflowing.
	MaxTime Time = 1 << 62
	// Never is later than every other instant.
	Never Time = math.MaxInt64
)

// Add returns the instant d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns the time from earlier to t.
func (t Time) Sub(earlier Time) time.Duration { return time.Duration(t - earlier) }

// String gives t as the time since the origin, such as "12.5ms".
func (t Time) String() string {
	if t == Never {
		return "never"
	}
	return time.Duration(t).String()
}
