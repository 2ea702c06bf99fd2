package server

import (
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"
)

const (
	maxMessageBytes = 4 << 20
	// windowBytes is fixed, which spares each round trip the pings that would size it.
	windowBytes = 1 << 20

	// A peer that is silent for pingAfter, and then for pingTimeout, is dead,
	// and its domain is free for another executor.
	pingAfter   = 10 * time.Second
	pingTimeout = 5 * time.Second
	// leastClientPing leaves room for jitter in a client that pings every 10 s.
	leastClientPing = 5 * time.Second

	// handshakeTimeout also bounds a shutdown, since gRPC waits for connections
	// that have yet to say anything.
	handshakeTimeout = 3 * time.Second
)

func transportOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(maxMessageBytes),
		grpc.StaticStreamWindowSize(windowBytes),
		grpc.StaticConnWindowSize(windowBytes),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingAfter, Timeout: pingTimeout}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: leastClientPing, PermitWithoutStream: true}),
		grpc.ConnectionTimeout(handshakeTimeout),
	}
}
