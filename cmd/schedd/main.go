// Command schedd is the mixed-criticality scheduling daemon.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/server"
)

const (
	exitOK          = 0
	exitNotAdmitted = 1
	exitBadInput    = 2
	exitFailure     = 3
)

// inputError marks a fault in the flags, the environment or a file to load.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

func main() {
	ctx, restoreSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, restoreSignals) // A second signal ends the process at once.
	// The reader of the log going away is no reason to drop every executor.
	signal.Ignore(syscall.SIGPIPE)

	err := newCommand().ExecuteContext(ctx)
	if errors.Is(err, context.Canceled) {
		err = nil // It was told to stop while it was starting.
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "schedd:", err)
	}
	os.Exit(exitCode(err))
}

func exitCode(err error) int {
	_, badInput := errors.AsType[inputError](err)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, server.ErrNotAdmitted):
		return exitNotAdmitted
	case badInput, errors.Is(err, core.ErrInvalidDomain), errors.Is(err, server.ErrInvalidConfig):
		return exitBadInput
	default:
		return exitFailure
	}
}
