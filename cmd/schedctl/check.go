package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/core/analysis"
	"github.com/schedd/schedd/internal/taskfile"
)

const (
	// headroomTasks is the most tasks for which headroom is found unasked.
	headroomTasks = 300
	// offlineLimit is the daemon's limit on one analysis, so that both give up alike.
	offlineLimit = 10 * time.Second
)

func init() { register(groupStudy, newCheckCommand) }

// assessFlags are what check and admit have in common.
type assessFlags struct {
	cmd                 *cobra.Command
	headroom, requireLC bool
	output              format
}

func (f *assessFlags) add(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().BoolVar(&f.headroom, "headroom", false, "find the headroom however many tasks there are; =false skips it\n(default: for up to 300 tasks)")
	cmd.Flags().BoolVar(&f.requireLC, "require-lc-guarantee", false, "answer no unless the LC deadlines are guaranteed too")
	addFormatFlag(cmd, &f.output)
}

func (f *assessFlags) options(tasks int) analysis.Options {
	if f.cmd.Flags().Changed("headroom") {
		return analysis.Options{Tests: true, Headroom: f.headroom}
	}
	return analysis.Options{Tests: true, Headroom: tasks <= headroomTasks}
}

// answer is nil for a yes.
func (f *assessFlags) answer(v *analysis.Verdict) error {
	switch {
	case !v.Admitted:
		return errNo
	case f.requireLC && !v.LCGuaranteed:
		return answerNof("the set is admitted, but its LC deadlines are not guaranteed")
	}
	return nil
}

// remark tells of what was left out, and of a setting that is likely an oversight.
func (f *assessFlags) remark(a *app, assessment *analysis.Assessment, asked analysis.Options) {
	switch {
	case assessment.Tests == nil:
		a.warnf("time ran out before the standard tests and the headroom")
	case assessment.Headroom != nil:
	case asked.Headroom:
		a.warnf("time ran out before the headroom; check --headroom with no daemon has no limit")
	case !f.cmd.Flags().Changed("headroom"):
		a.notef("headroom is skipped above %d tasks; --headroom asks for it", headroomTasks)
	}
	if assessment.Verdict.SwitchLatency == 0 {
		a.notef("switch_latency is 0, which no real executor achieves; set it to the longest that a switch takes")
	}
}

type checkCommand struct {
	*app
	assess    assessFlags
	tasks     taskSetFlags
	daemon    serverFlags
	assign    bool
	writePath string
}

func newCheckCommand(a *app) *cobra.Command {
	c := &checkCommand{app: a}
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Say whether a task set is admitted, and how much room is left",
		Long: `Say whether a task set is admitted, and how much room is left.

A set is admitted if every HC task meets its deadline when HC tasks run first,
by priority, and all take their wcet_hi. The answer has each task's response
times, the field's standard tests, and how far budgets and periods may change.

Exits 0 if the set is admitted, and 1 if not.`,
		Example: `  schedctl check examples/avionics.csv
  schedctl check examples/avionics.csv --switch-latency 50us -o json
  schedctl check examples/avionics.csv --assign-priorities --write better.csv`,
		Args: takes("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd.Context(), args[0]) },
	}
	c.assess.add(cmd)
	c.tasks.add(cmd)
	c.daemon.add(cmd, noServer)
	cmd.Flags().BoolVar(&c.assign, "assign-priorities", false, "search for the best priorities, and answer for those")
	cmd.Flags().StringVar(&c.writePath, "write", "", "with --assign-priorities, write the new set to this YAML, JSON or CSV `file`")
	return cmd
}

func (c *checkCommand) run(ctx context.Context, path string) (err error) {
	if c.writePath != "" && !c.assign {
		return badInputf("--write needs --assign-priorities")
	}
	set, err := c.tasks.load(ctx, c.app, path)
	if err != nil {
		return err
	}
	outputs := c.newOutputs(path)
	defer outputs.Discard()
	var file io.Writer
	if c.writePath != "" {
		if file, err = outputs.Create(c.writePath); err != nil {
			return err
		}
	}
	options := c.assess.options(len(set.Domain.Tasks()))
	options.AssignPriorities = c.assign
	assessment, err := c.analyze(ctx, set.Domain, options)
	if err != nil {
		return err
	}
	if file != nil && assessment.Verdict.Admitted {
		assigned := *set
		assigned.Domain = assessment.Domain
		fileFormat, _ := taskfile.FormatOf(c.writePath)
		if err := taskfile.Write(file, &assigned, fileFormat); err != nil {
			return err
		}
		if err := outputs.Commit(); err != nil {
			return err
		}
	}
	if err := printAssessment(c.results(outputs), assessment, c.assess.output); err != nil {
		return err
	}
	if c.assign {
		c.remarkOnOrder(set.Domain, assessment)
	}
	c.assess.remark(c.app, assessment, options)
	return c.assess.answer(assessment.Verdict)
}

func (c *checkCommand) analyze(ctx context.Context, domain *core.Domain, options analysis.Options) (assessment *analysis.Assessment, err error) {
	defer c.stderr.StartProgress("analysing").Stop()
	if c.daemon.given() {
		err = c.daemon.use(func(daemon *client.Client) error {
			assessment, err = daemon.CheckAdmission(ctx, domain, options)
			return err
		})
		return assessment, err
	}
	if c.assess.headroom {
		return analysis.Assess(ctx, domain, options)
	}
	ctx, cancel := context.WithTimeout(ctx, offlineLimit)
	defer cancel()
	if assessment, err = analysis.Assess(ctx, domain, options); errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("the analysis found no answer within %v; --headroom lifts that limit", offlineLimit)
	}
	return assessment, err
}

func (c *checkCommand) remarkOnOrder(before *core.Domain, after *analysis.Assessment) {
	switch {
	case !after.Verdict.Admitted && c.writePath != "":
		c.notef("no order of priorities is admitted, so nothing is written; the figures are for shortest deadline first")
	case !after.Verdict.Admitted:
		c.notef("no order of priorities is admitted; the figures are for shortest deadline first")
	case before.Equal(after.Domain):
		c.notef("no order of priorities is better than the present one")
	case c.writePath == "":
		c.notef("the tasks are listed in a new order of priority; --write FILE saves it")
	}
}
