package analysis_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/core/analysis"
)

func Example() {
	const ms = time.Millisecond
	domain, err := core.NewDomain(core.DomainSpec{Name: "drone", Tasks: []core.TaskSpec{
		{Name: "attitude", Criticality: core.HC, Period: 10 * ms, WCETLo: 1 * ms, WCETHi: new(3 * ms)},
		{Name: "video", Criticality: core.LC, Period: 40 * ms, WCETLo: 12 * ms},
		{Name: "navigation", Criticality: core.HC, Period: 50 * ms, WCETLo: 5 * ms, WCETHi: new(10 * ms)},
	}})
	if err != nil {
		log.Fatal(err)
	}
	assessment, err := analysis.Assess(context.Background(), domain, analysis.Options{Headroom: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(assessment.Verdict, "at load", assessment.Verdict.Load)
	for i, task := range assessment.Verdict.Tasks {
		fmt.Printf("%s responds in %v; its budget may be %v\n", task.Name, task.Normal.Time, assessment.Headroom.Admitted.Tasks[i].Budget)
	}
	// Output:
	// admitted at load 0.5
	// attitude responds in 1ms; its budget may be 8ms
	// video responds in 14ms; its budget may be 40ms
	// navigation responds in 19ms; its budget may be 35ms
}

// Two tasks fit at WCETLo, but not if both overrun.
func ExampleCheck() {
	const ms = time.Millisecond
	domain, err := core.NewDomain(core.DomainSpec{Name: "rover", Tasks: []core.TaskSpec{
		{Name: "brake", Criticality: core.HC, Period: 10 * ms, WCETLo: 2 * ms, WCETHi: new(7 * ms)},
		{Name: "steer", Criticality: core.HC, Period: 10 * ms, WCETLo: 2 * ms, WCETHi: new(5 * ms)},
	}})
	if err != nil {
		log.Fatal(err)
	}
	verdict, err := analysis.Check(context.Background(), domain)
	if err != nil {
		log.Fatal(err)
	}
	if short := verdict.Shortfall; !verdict.Admitted {
		fmt.Printf("%s needs %v of %v, of which %s takes %v\n", short.Task, short.Demand, short.Supply, short.Heaviest[0].Task, short.Heaviest[0].Demand)
	}
	// Output: steer needs 12ms of 10ms, of which brake takes 7ms
}
