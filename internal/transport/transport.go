// Package transport has the gRPC settings of the daemon and of its client, so
// that the echo against which they are measured has the very same.
package transport

import (
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

const (
	// MaxRequestBytes is the daemon's limit on a message.
	MaxRequestBytes = 4 << 20
	// maxAnswerBytes is above that: a verdict is larger than its domain.
	maxAnswerBytes = 64 << 20
	// windowBytes is fixed, which spares each round trip the pings that would size it.
	windowBytes = 1 << 20

	// pingAfter is the least that gRPC allows a client. A peer that is silent
	// for that long, and then for the ping's timeout, is dead.
	pingAfter         = 10 * time.Second
	serverPingTimeout = 5 * time.Second
	clientPingTimeout = 10 * time.Second
	// leastClientPing leaves room for jitter in a client's pings.
	leastClientPing = 5 * time.Second

	// handshakeTimeout also bounds a shutdown, since gRPC waits for connections
	// that have yet to say anything.
	handshakeTimeout = 3 * time.Second
)

// ServerOptions returns the daemon's settings.
func ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(MaxRequestBytes),
		grpc.StaticStreamWindowSize(windowBytes),
		grpc.StaticConnWindowSize(windowBytes),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingAfter, Timeout: serverPingTimeout}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: leastClientPing, PermitWithoutStream: true}),
		grpc.ConnectionTimeout(handshakeTimeout),
	}
}

// DialOptions returns the client's settings, without TLS, and then more, which override them.
func DialOptions(more ...grpc.DialOption) []grpc.DialOption {
	return append([]grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStaticStreamWindowSize(windowBytes),
		grpc.WithStaticConnWindowSize(windowBytes),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingAfter, Timeout: clientPingTimeout}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxAnswerBytes)),
	}, more...)
}
