package core

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// CheckName returns an error unless name is printable UTF-8 of 1 to
// [MaxNameBytes] bytes. The error's text reads on from the word "name".
func CheckName(name string) error {
	// Persian, the Indic scripts and emoji need these two to be spelt at all.
	const zeroWidthNonJoiner, zeroWidthJoiner = '\u200c', '\u200d'
	switch {
	case strings.TrimSpace(name) == "":
		return errors.New("is missing")
	case len(name) > MaxNameBytes:
		return fmt.Errorf("is %d bytes long; the limit is %d", len(name), MaxNameBytes)
	case !utf8.ValidString(name):
		return fmt.Errorf("%q is not valid UTF-8", name)
	}
	for _, r := range name {
		if !unicode.IsGraphic(r) && r != zeroWidthNonJoiner && r != zeroWidthJoiner {
			return fmt.Errorf("%q has the unprintable character %U", name, r)
		}
	}
	return nil
}

func checkDomain(spec DomainSpec) []Fault {
	var found faultList
	found.about(-1, "")
	if err := CheckName(spec.Name); err != nil {
		found.add(FieldName, "%v", err)
	}
	if int(spec.Policy) >= len(policyNames) {
		found.add(FieldPolicy, "%v is unknown", spec.Policy)
	}
	found.checkRange(FieldSwitchLatency, spec.SwitchLatency, 0, LongestPeriod)
	switch count := len(spec.Tasks); {
	case count == 0:
		found.add(FieldTasks, "is empty: a domain needs at least one task")
	case count > MaxTasks:
		found.add(FieldTasks, "has %d entries; the limit is %d tasks in a domain", count, MaxTasks)
	default:
		found.checkTasks(spec.Tasks)
	}
	return found.faults
}

func (l *faultList) checkTasks(tasks []TaskSpec) {
	prioritised := slices.ContainsFunc(tasks, func(t TaskSpec) bool { return t.Priority != nil })
	shortest := TaskSpec{Period: LongestPeriod}
	for _, task := range tasks {
		if task.Period >= ShortestPeriod && task.Period < shortest.Period {
			shortest = task
		}
	}
	seen := make(map[string]bool, len(tasks))
	for i, task := range tasks {
		if err := CheckName(task.Name); err != nil {
			l.about(i, "")
			l.add(FieldName, "%v", err)
		} else if l.about(i, task.Name); seen[task.Name] {
			l.add(FieldName, "is repeated: each task needs its own")
		}
		seen[task.Name] = true
		if task.Criticality != LC && task.Criticality != HC {
			l.add(FieldCriticality, "is missing: give HC or LC")
		}
		if prioritised && task.Priority == nil {
			l.add(FieldPriority, "is missing: give every task a priority, or none")
		}
		l.checkTimes(task)
		if task.Period <= LongestPeriod && task.Period > shortest.Period*MaxPeriodRatio && shortest.Period < LongestPeriod/MaxPeriodRatio {
			l.add(FieldPeriod, "%v is over %d times the shortest period (%v, of %q), which is the limit",
				task.Period, MaxPeriodRatio, shortest.Period, shortest.Name)
		}
	}
}

// checkTimes compares only times that are in range, so that one slip is one fault.
func (l *faultList) checkTimes(spec TaskSpec) {
	period := l.checkBound(FieldPeriod, &spec.Period, ShortestPeriod, LongestPeriod)
	lo := l.checkBound(FieldWCETLo, &spec.WCETLo, 1, LongestPeriod)
	hi := l.checkBound(FieldWCETHi, spec.WCETHi, 1, LongestPeriod)
	deadline := l.checkBound(FieldDeadline, spec.Deadline, 1, LongestPeriod)
	minPeriod := l.checkBound(FieldMinPeriod, spec.MinPeriod, 1, LongestPeriod)
	maxPeriod := l.checkBound(FieldMaxPeriod, spec.MaxPeriod, 1, LongestStretch)

	l.checkAtMost(deadline, period)
	l.checkAtLeast(hi, lo)
	if spec.Criticality == LC && lo.valid && hi.valid && hi.value > lo.value {
		l.add(FieldWCETHi, "%v is above wcet_lo %v: only an HC task may have a second budget", hi.value, lo.value)
	}
	if !deadline.valid {
		deadline = period
	}
	if !hi.valid || hi.value < lo.value {
		hi = lo
	}
	l.checkAtMost(hi, deadline)

	for _, elastic := range []bound{minPeriod, maxPeriod} {
		if spec.Criticality == HC && elastic.valid {
			l.add(elastic.field, "is for LC tasks only: an HC period never changes")
		}
	}
	if spec.Criticality != HC {
		l.checkAtLeast(minPeriod, lo)
		l.checkAtMost(minPeriod, period)
		l.checkAtLeast(maxPeriod, period)
	}
}

// bound is a time of a task; valid means that it was given, and is in range.
type bound struct {
	field Field
	value time.Duration
	valid bool
}

func (l *faultList) checkBound(field Field, given *time.Duration, least, most time.Duration) bound {
	if given == nil {
		return bound{field: field}
	}
	return bound{field, *given, l.checkRange(field, *given, least, most)}
}

func (l *faultList) checkRange(field Field, value, least, most time.Duration) bool {
	switch {
	case value > most:
		l.add(field, "is too long: the limit is %dh", most/time.Hour)
	case value >= least:
		return true
	case value < 0:
		l.add(field, "%v is negative", value)
	case value == 0:
		l.add(field, "is 0 or missing: it must be above zero")
	default:
		l.add(field, "%v is too short: the least is %v", value, least)
	}
	return false
}

func (l *faultList) checkAtMost(b, limit bound) {
	if b.valid && limit.valid && b.value > limit.value {
		l.add(b.field, "%v is above %s %v", b.value, limit.field, limit.value)
	}
}

func (l *faultList) checkAtLeast(b, limit bound) {
	if b.valid && limit.valid && b.value < limit.value {
		l.add(b.field, "%v is below %s %v", b.value, limit.field, limit.value)
	}
}
