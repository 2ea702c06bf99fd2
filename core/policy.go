package core

import (
	"fmt"
	"slices"
	"strings"
)

// Policy names the rule that chooses a job. The zero value is the default, [Guarded].
type Policy uint8

const (
	// Guarded runs HI tasks first and then by priority, for as long as an exact
	// slack test shows that the fallback order can still meet every HC deadline.
	Guarded Policy = iota
	// GuardedEDF is [Guarded], with the earliest deadline first.
	GuardedEDF
	// FixedPriority runs by priority alone.
	FixedPriority
	// TaskLevel runs HI tasks first, and then by priority.
	TaskLevel
	// SystemLevel is Adaptive Mixed Criticality (AMC): it drops every LC job
	// from the first overrun until the next idle instant.
	SystemLevel
	// Multimode is the algorithm of Boudjadar et al. (2019), as their text has
	// it. It can miss HC deadlines.
	Multimode
	// MultimodeLowest is the same algorithm as their listing has it, testing
	// only the lowest-priority HC task. It can miss HC deadlines.
	MultimodeLowest
)

var policyNames = [...]string{
	Guarded:         "guarded",
	GuardedEDF:      "guarded-edf",
	FixedPriority:   "fp",
	TaskLevel:       "task-level",
	SystemLevel:     "system-level",
	Multimode:       "multimode",
	MultimodeLowest: "multimode-lowest",
}

// Policies lists every policy, from the plainest to the strongest.
func Policies() []Policy {
	return []Policy{FixedPriority, TaskLevel, SystemLevel, Multimode, MultimodeLowest, Guarded, GuardedEDF}
}

// ParsePolicy is the inverse of [Policy.String]. It ignores case, and takes "_" for "-".
func ParsePolicy(name string) (Policy, error) {
	index := slices.Index(policyNames[:], strings.ReplaceAll(strings.ToLower(name), "_", "-"))
	if index < 0 {
		return 0, fmt.Errorf("unknown policy %q: choose from %s", name, strings.Join(policyNames[:], ", "))
	}
	return Policy(index), nil
}

// String returns the name that files and flags use, such as "guarded-edf".
func (p Policy) String() string { return enumName(p, policyNames[:]...) }

// IsGuarded reports whether p keeps every admitted HC deadline, however late
// its decisions arrive.
func (p Policy) IsGuarded() bool { return p == Guarded || p == GuardedEDF }

func (p Policy) isMultimode() bool { return p == Multimode || p == MultimodeLowest }

// isElastic reports whether p stretches LC periods, and so keeps debts.
func (p Policy) isElastic() bool { return p.IsGuarded() || p.isMultimode() }
