package analysis

import (
	"context"
	"fmt"
	"math"
)

// Allowances of work, in steps of about the cost of looking at one task.
const (
	// unlimited is for what must be decided, and so stops only with its context.
	unlimited = math.MaxInt64
	// testSteps is for each pass that admission itself does not depend on.
	testSteps = 1 << 29
	// roundSteps is the fixed cost of one round of an iteration.
	roundSteps = 8
	// divisionSteps is the cost of counting one task's releases afresh.
	divisionSteps = 4
	// pollSteps is the work between two looks at the context.
	pollSteps = 1 << 16
)

// patience gives the allowance for one pass's figures past their deadlines, which
// decide nothing, and may take as long as the hyperperiod to find.
type patience func(tasks int64) (steps int64)

// brief is for the verdict alone, which every stored change waits for.
func brief(tasks int64) int64 { return 1<<16 + 2*tasks*tasks }

// thorough is for a study of the set.
func thorough(tasks int64) int64 { return 1<<22 + 16*tasks*tasks }

// meter stops an iteration when its allowance runs out or its context ends.
type meter struct {
	ctx       context.Context
	left      int64
	sincePoll int
}

func newMeter(ctx context.Context, steps int64) *meter { return &meter{ctx: ctx, left: steps} }

func (m *meter) spend(steps int) {
	m.left -= int64(steps)
	if m.sincePoll += steps; m.sincePoll >= pollSteps {
		m.sincePoll = 0
		if m.ctx.Err() != nil {
			m.left = 0
		}
	}
}

func (m *meter) exhausted() bool { return m.left <= 0 }

// interruption returns an error if ctx has ended, and so may have cut a result short.
func interruption(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("analysis stopped: %w", err)
	}
	return nil
}
