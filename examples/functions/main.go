// Functions runs two Go functions for 3 s, as the tasks of rover.yaml.
package main

import (
	"cmp"
	"context"
	"log"
	"os"
	"time"

	"github.com/schedd/schedd/client"
)

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	daemon, err := client.New(cmp.Or(os.Getenv("SCHEDD_SERVER"), "127.0.0.1:7411"))
	check(err)
	session, err := daemon.Attach(ctx, "rover", client.AttachOptions{})
	check(err)
	steered, cells := 0, 0 // One job runs at a time, so there is no data race.
	runner := client.NewRunner(session)
	runner.Periodic("steer", func(context.Context) error { steered++; return nil })
	runner.Periodic("map", func(ctx context.Context) (err error) {
		for end := cells + 500_000; cells < end && err == nil; cells++ {
			err = client.Checkpoint(ctx) // steer may run here.
		}
		return err
	})
	check(runner.Run(ctx))
	check(daemon.Close())
	log.Printf("steered %d times, mapped %d cells, %d breaches", steered, cells, runner.Stats().Breaches)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
