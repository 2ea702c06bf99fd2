package core

import "time"

// Limits on what a domain and a report may hold.
const (
	// MaxTasks is the most tasks in a domain.
	MaxTasks = 4096
	// MaxEvents is the most events in a report.
	MaxEvents = 16384
	// MaxNameBytes is the longest name of a domain or a task.
	MaxNameBytes = 128
	// MaxPeriodRatio bounds a domain's longest period over its shortest.
	MaxPeriodRatio = 1_000_000
	// ShortestPeriod is the least period of a task.
	ShortestPeriod = time.Microsecond
	// LongestPeriod is the greatest period of a task, and the greatest switch latency.
	LongestPeriod = 24 * time.Hour
	// LongestStretch is the greatest max_period of a task.
	LongestStretch = 2 * LongestPeriod
)
