package server

import (
	"context"
	"log/slog"
	"testing"

	"github.com/schedd/schedd/core"
)

// observedRun is a run with no stream, under an observer of that config.
func observedRun(t testing.TB, engine *core.Engine, config Config) *run {
	t.Helper()
	o, err := openObserver(config, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(o.recorder.Close)
	r := &run{engine: engine, endStream: context.CancelCauseFunc(func(error) {})}
	o.observe(engine.Roster().Revision().Domain.Name(), r, nil)
	return r
}
