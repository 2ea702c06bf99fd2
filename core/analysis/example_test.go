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
