package server_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/server"
)

// A daemon inside a program, with one domain from the start.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()

	daemon, err := server.New(server.Config{}) // With a DataDir, domains outlast the program.
	check(err)
	domain, err := core.NewDomain(core.DomainSpec{Name: "drone", Tasks: []core.TaskSpec{
		{Name: "attitude", Criticality: core.HC, Period: 10 * time.Millisecond, WCETLo: time.Millisecond},
	}})
	check(err)
	check(daemon.Load(ctx, domain))

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	served := make(chan error, 1)
	go func() { served <- daemon.Serve(ctx, listener) }()

	c, err := client.New(listener.Addr().String())
	check(err)
	stored, err := c.GetDomain(ctx, "drone")
	check(err)
	fmt.Println(stored.Domain.Name(), "is at revision", stored.Revision)

	stop()
	check(errors.Join(c.Close(), <-served))
	// Output: drone is at revision 1
}
