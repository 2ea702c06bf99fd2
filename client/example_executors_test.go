package client_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/core"
)

// A long job of a periodic task releases an urgent one, which preempts it.
func ExampleRunner() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	c, stop := exampleClient()
	defer stop()
	must(c.Apply(ctx, must(core.NewDomain(core.DomainSpec{Name: "rover", SwitchLatency: 5 * time.Millisecond, Tasks: []core.TaskSpec{
		{Name: "brake", Criticality: core.HC, Period: time.Minute, WCETLo: 10 * time.Second},
		{Name: "scan", Criticality: core.LC, Period: 2 * time.Minute, WCETLo: time.Minute},
	}})), client.WriteOptions{}))

	runner := client.NewRunner(must(c.Attach(ctx, "rover", client.AttachOptions{})))
	braked := false
	brake := runner.Sporadic("brake", func(context.Context) error {
		fmt.Println("braking")
		braked = true
		return nil
	})
	runner.Periodic("scan", func(ctx context.Context) error {
		defer cancel()
		fmt.Println("scanning: an obstacle")
		brake()
		for !braked {
			if err := client.Checkpoint(ctx); err != nil {
				return err
			}
		}
		fmt.Println("scanning on")
		return nil
	})
	if err := runner.Run(ctx); err != nil {
		log.Panic(err)
	}
	// Output:
	// scanning: an obstacle
	// braking
	// scanning on
}

// A runtime of your own, in real time. This one's jobs are lists of short steps,
// so one goroutine can do both the work and the scheduling.
func ExampleSession() {
	ctx := context.Background()
	c, stop := exampleClient()
	defer stop()
	must(c.Apply(ctx, drone(), client.WriteOptions{}))
	session := must(c.Attach(ctx, "drone", client.AttachOptions{FixedRevision: true}))
	executor := session.Executor()
	for id := range core.TaskID(executor.Roster().Len()) {
		executor.Pace(id, 0)
	}

	origin := time.Now()
	now := func() core.Time { return core.Time(time.Since(origin)) }
	type progress struct {
		steps int
		total time.Duration
	}
	begun := map[core.Job]progress{}
	forgetDropped := func() {
		for _, job := range executor.Dropped() {
			delete(begun, job)
		}
	}
	report := func() {
		if err := session.Send(must(executor.Report(now()))); err != nil {
			log.Panic(err)
		}
		forgetDropped()
	}

	var decision core.Decision
	for completed := 0; completed < 5; {
		for must(session.Poll(&decision)) {
			executor.Apply(&decision)
			forgetDropped()
		}
		start := now()
		plan := executor.Plan(start)
		if plan.Run == core.NoJob {
			select {
			case <-session.Ready():
			case <-time.After(plan.Until.Sub(start)):
				report()
			}
			continue
		}

		time.Sleep(100 * time.Microsecond) // One step of plan.Run.
		job := begun[plan.Run]
		job.steps, job.total = job.steps+1, job.total+now().Sub(start)
		if begun[plan.Run] = job; job.steps < 3 {
			executor.Consume(plan.Run, job.total)
		} else {
			executor.Complete(plan.Run, job.total)
			delete(begun, plan.Run)
			completed++
		}
		if job.steps == 3 || now() >= plan.Until {
			report()
		}
	}
	fmt.Println("refused reports:", session.Stats().Refusals)
	// Output: refused reports: 0
}
