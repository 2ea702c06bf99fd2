// Package workload holds the demand arithmetic that the engine and the
// analysis share. It uses integers only, and saturates instead of overflowing.
package workload

import (
	"math/bits"
	"time"
)

// Saturated stands for any demand too large to matter: it exceeds every
// window, and two of them still add up without overflow.
const Saturated time.Duration = 1 << 61

// Add returns a + b, for operands from 0 to [Saturated].
func Add(a, b time.Duration) time.Duration { return min(a+b, Saturated) }

// Times returns the cost of that many jobs.
func Times(cost time.Duration, jobs int64) time.Duration {
	high, low := bits.Mul64(uint64(cost), uint64(jobs))
	if high != 0 || low > uint64(Saturated) {
		return Saturated
	}
	return time.Duration(low)
}

// Releases counts the releases in a window that begins with one: ⌈window / period⌉.
func Releases(period, window time.Duration) int64 {
	switch {
	case window <= 0:
		return 0
	case window <= period:
		return 1
	default:
		return int64(uint64(window-1)/uint64(period)) + 1
	}
}

// Within returns the work that a task can do inside a window that begins with
// one of its releases: the coming-releases term of the paper's Ψ. The cost is
// at most the period.
func Within(cost, period, window time.Duration) time.Duration {
	if window <= period {
		return max(0, min(cost, window))
	}
	return Times(cost, int64(window/period)) + min(cost, window%period)
}

// Shrinkage returns the paper's μ: how much to take off each period, so that
// the periods in a window make up delay, but still hold a job of that cost.
func Shrinkage(cost, period, window, delay time.Duration) time.Duration {
	high, low := bits.Mul64(uint64(period), uint64(delay))
	share, _ := bits.Div64(high, low, uint64(window+delay))
	return min(time.Duration(share), period-cost)
}
