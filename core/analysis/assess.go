package analysis

import (
	"context"
	"errors"

	"github.com/schedd/schedd/core"
)

// Options says what [Assess] does beyond the verdict.
type Options struct {
	// Tests asks for the standard tests.
	Tests bool
	// Headroom asks for the headroom. Its cost grows with the cube of the number of tasks.
	Headroom bool
	// AssignPriorities first gives the tasks the best priorities, by Audsley's
	// search: an order that is admitted and has LCGuaranteed under the domain's
	// policy if there is one, or else one that is admitted. Among equals it
	// prefers HCGuaranteed, then every task's fitting at WCETLo, then the order
	// that the domain has. If no order is admitted, shorter deadlines go first.
	AssignPriorities bool
}

// Assessment is a verdict with whatever else was asked for.
type Assessment struct {
	// Domain is the one that was assessed, with the priorities that were assigned.
	Domain  *core.Domain
	Verdict *Verdict
	// Tests and Headroom are nil if they were not asked for, or if time ran out.
	Tests    *StandardTests
	Headroom *Headroom
}

// Assess is [Check] with options. If ctx's deadline passes once the verdict is
// known, it returns what it has, and no error.
func Assess(ctx context.Context, domain *core.Domain, options Options) (*Assessment, error) {
	var err error
	if options.AssignPriorities {
		if domain, err = assignPriorities(ctx, domain); err != nil {
			return nil, err
		}
	}
	a := &Assessment{Domain: domain}
	allowance := brief
	if options.Tests || options.Headroom {
		allowance = thorough
	}
	if a.Verdict, err = check(ctx, domain, allowance); err != nil {
		return nil, err
	}
	if options.Tests {
		if tests := systemOf(domain).tests(ctx, a.Verdict); ctx.Err() == nil {
			a.Tests = tests
		}
	}
	if options.Headroom {
		if headroom := findHeadroom(ctx, domain, a.Verdict.Admitted); ctx.Err() == nil {
			a.Headroom = headroom
		}
	}
	if err := interruption(ctx); errors.Is(err, context.Canceled) {
		return nil, err
	}
	return a, nil
}
