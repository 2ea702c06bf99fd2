package server_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/durationpb"

	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
	"github.com/schedd/schedd/server"
)

// Create a domain, attach to it and get one decision, with the generated gRPC client alone.
func Example_generatedClient() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	listener := orPanic(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = orPanic(server.New(server.Config{})).Serve(ctx, listener) }()

	conn := orPanic(grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer func() { _ = conn.Close() }()
	daemon := scheddv1.NewSchedulerServiceClient(conn)
	orPanic(daemon.CreateDomain(ctx, &scheddv1.CreateDomainRequest{Domain: &scheddv1.Domain{Name: "drone", Tasks: []*scheddv1.Task{{
		Name: "attitude", Criticality: scheddv1.Criticality_CRITICALITY_HC,
		Period: durationpb.New(10 * time.Millisecond), WcetLo: durationpb.New(2 * time.Millisecond),
	}}}}))

	stream := orPanic(daemon.Dispatch(ctx))
	exchange := func(request *scheddv1.DispatchRequest) *scheddv1.DispatchResponse {
		_ = stream.Send(request) // Recv gives the cause of a failure.
		return orPanic(stream.Recv())
	}
	attach := &scheddv1.Attach{Domain: "drone", ExecutorId: "example"}
	exchange(&scheddv1.DispatchRequest{Message: &scheddv1.DispatchRequest_Attach{Attach: attach}})
	report := &scheddv1.Report{Sequence: 1, Events: []*scheddv1.Event{
		{Kind: &scheddv1.Event_Released{Released: &scheddv1.Release{Task: "attitude"}}},
	}}
	decision := exchange(&scheddv1.DispatchRequest{Message: &scheddv1.DispatchRequest_Report{Report: report}}).GetDecision()
	fmt.Println("run", decision.GetRun().GetTask(), "until", time.Duration(decision.GetUntilNs()))
	// Output: run attitude until 2ms
}

func orPanic[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}
