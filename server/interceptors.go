package server

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"

	grpcprom "github.com/grpc-ecosystem/go-grpc-middleware/providers/prometheus"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/recovery"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
)

// Both lists run from the outside in. Metrics and logging are first, to see the
// status that the caller gets. Recovery is inside the mapping of errors, so that a panic is
// one more to map. The sentry is last, so that all the others see its refusals.

func unaryInterceptors(log *slog.Logger, calls *grpcprom.ServerMetrics, sentry *sentry) []grpc.UnaryServerInterceptor {
	return []grpc.UnaryServerInterceptor{
		calls.UnaryServerInterceptor(),
		logging.UnaryServerInterceptor(callLogger(log), logOptions...),
		unaryStatus(log),
		recovery.UnaryServerInterceptor(recovery.WithRecoveryHandler(panicError)),
		sentry.unary,
	}
}

func streamInterceptors(log *slog.Logger, calls *grpcprom.ServerMetrics, sentry *sentry) []grpc.StreamServerInterceptor {
	return []grpc.StreamServerInterceptor{
		oncePerStream(calls.StreamServerInterceptor()),
		oncePerStream(logging.StreamServerInterceptor(callLogger(log), logOptions...)),
		streamStatus(log),
		recovery.StreamServerInterceptor(recovery.WithRecoveryHandler(panicError)),
		sentry.stream,
	}
}

// oncePerStream hands the bare stream on, in place of the interceptor's wrapper,
// which would cost time at each message.
func oncePerStream(intercept grpc.StreamServerInterceptor) grpc.StreamServerInterceptor {
	return func(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
		return intercept(srv, stream, info, func(any, grpc.ServerStream) error { return handler(srv, stream) })
	}
}

func unaryStatus(log *slog.Logger) grpc.UnaryServerInterceptor {
	return func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
		response, err := handler(ctx, request)
		return response, toStatus(log, err)
	}
}

func streamStatus(log *slog.Logger) grpc.StreamServerInterceptor {
	return func(srv any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
		return toStatus(log, handler(srv, stream))
	}
}

// panicError is an internal error, so its stack reaches the log and not the caller.
func panicError(cause any) error {
	return fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
}

var logOptions = []logging.Option{
	logging.WithLogOnEvents(logging.FinishCall),
	logging.WithLevels(callLevel),
	logging.WithDisableLoggingFields(logging.SystemTag[0], logging.ComponentFieldKey, logging.MethodTypeFieldKey),
}

// callLevel keeps routine calls, such as health checks and look-ups, out of the default log.
func callLevel(code codes.Code) logging.Level {
	switch code {
	case codes.OK, codes.Canceled, codes.NotFound, codes.AlreadyExists:
		return logging.LevelDebug
	case codes.Internal:
		return logging.LevelError
	default:
		return logging.LevelInfo
	}
}

func callLogger(log *slog.Logger) logging.Logger {
	return logging.LoggerFunc(func(ctx context.Context, level logging.Level, message string, fields ...any) {
		log.Log(ctx, slog.Level(level), message, fields...)
	})
}
