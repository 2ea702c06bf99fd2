package server

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"google.golang.org/grpc"

	"github.com/schedd/schedd/internal/auth"
	"github.com/schedd/schedd/internal/secretfile"
)

// guard stands before the handlers, and refuses a call that lacks the right or is beyond a limit.
type guard struct {
	// tokens is nil if every caller has every right.
	tokens *secretfile.Watched[auth.Tokens]
	limits *limits

	mu sync.Mutex
	// streams has those that a change of tokens could end.
	streams map[*guardedStream]struct{}
}

func newGuard(config Config, log *slog.Logger) (*guard, error) {
	if err := checkLimits(config); err != nil {
		return nil, err
	}
	g := &guard{limits: newLimits(config), streams: map[*guardedStream]struct{}{}}
	if config.TokensFile == "" {
		return g, nil
	}
	var err error
	if g.tokens, err = auth.WatchFile(config.TokensFile, log); err != nil {
		return nil, fmt.Errorf("%w: the tokens file: %w", ErrInvalidConfig, err)
	}
	return g, nil
}

func newCall(ctx context.Context, method string) call {
	return call{method: method, needs: rights[method], token: auth.Incoming(ctx)}
}

func (g *guard) check(c call) error {
	if g.tokens == nil {
		return nil
	}
	return c.check(g.tokens.Current())
}

func (g *guard) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	c := newCall(ctx, info.FullMethod)
	c.domain = new(domainIn(request))
	if err := g.check(c); err != nil {
		return nil, err
	}
	return handler(ctx, request)
}

// guardedRegistrar leaves undecoded the request of a caller that will be refused.
// gRPC decodes before any interceptor runs, and 4 MiB can decode to sixty times that.
type guardedRegistrar struct {
	grpc.ServiceRegistrar
	guard *guard
}

func (r guardedRegistrar) RegisterService(desc *grpc.ServiceDesc, impl any) {
	guarded := *desc
	guarded.Methods = slices.Clone(desc.Methods)
	for i, method := range desc.Methods {
		name := "/" + desc.ServiceName + "/" + method.MethodName
		guarded.Methods[i].Handler = func(srv any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
			refusal := r.guard.check(newCall(ctx, name))
			if refusal == nil {
				return method.Handler(srv, ctx, decode, intercept)
			}
			// The refusal still passes through the interceptors, to be logged and counted.
			return intercept(ctx, nil, &grpc.UnaryServerInfo{Server: srv, FullMethod: name}, func(context.Context, any) (any, error) { return nil, refusal })
		}
	}
	r.ServiceRegistrar.RegisterService(&guarded, impl)
}
