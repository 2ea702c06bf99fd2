package client_test

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/core"
)

func TestRunnerSurvivesAFailedJob(t *testing.T) {
	for want, fail := range map[string]client.JobFunc{
		"no disk":             func(context.Context) error { return errors.New("no disk") },
		"context canceled":    func(context.Context) error { return context.Canceled },
		"panic: no lens":      func(context.Context) error { panic("no lens") },
		"ended its goroutine": func(context.Context) error { runtime.Goexit(); return nil },
	} {
		t.Run(want, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				r.Periodic("attitude", r.takes(ms))
				r.Periodic("video", fail)
				r.runFor(79 * ms)
				wantEqual(t, "attitude", r.counters("attitude"), core.Counters{Completed: 8})
				wantEqual(t, "video", r.counters("video"), core.Counters{Completed: 2})
				if len(r.failures) != 2 || !strings.Contains(r.failures[0].Error(), want) {
					t.Errorf("failures = %v, want two with %q", r.failures, want)
				}
			})
		})
	}
}

func TestRunnerCountsABreachWhileItLasts(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.Periodic("attitude", r.takes(ms))
		r.Sporadic("video", func(context.Context) error { r.work(34 * ms); return nil })()
		stop := r.start()
		time.Sleep(30 * ms)
		wantEqual(t, "breaches so far", r.Stats().Breaches, 1)
		wantEqual(t, "attitude so far", r.daemonCounters("attitude"), core.Counters{Completed: 1, Missed: 1})
		wantEqual(t, "video so far", r.daemonCounters("video"), core.Counters{BudgetsExceeded: 1})
		time.Sleep(69 * ms)
		check(t, stop())
		wantEqual(t, "breaches", r.Stats().Breaches, 1)
		wantEqual(t, "the longest switch", r.Stats().LongestSwitch, 25*ms)
		wantEqual(t, "attitude's jobs", r.counters("attitude").Completed, 10)
	})
}

func TestRunnerEndsFunctionsOneAtATime(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		var told []error
		var contexts []context.Context
		endless := func(ctx context.Context) error {
			err := r.takes(time.Hour)(ctx)
			r.work(ms)
			told, contexts = append(told, err), append(contexts, ctx)
			return err
		}
		r.Periodic("attitude", endless)
		r.Periodic("video", endless)
		r.runFor(5 * ms)
		wantEqual(t, "functions that returned", len(told), 2)
		for i, err := range told {
			wantEqual(t, "the checkpoint's error", err, context.Canceled)
			wantEqual(t, "a checkpoint after the return", client.Checkpoint(contexts[i]), context.Canceled)
		}
		wantEqual(t, "failures", len(r.failures), 0)
	})
}

func TestRunnerGivesUpOnAStuckFunction(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		unstick, videoReturned := make(chan struct{}), make(chan struct{})
		release := r.Sporadic("attitude", func(context.Context) error { <-unstick; return nil })
		r.Periodic("video", func(ctx context.Context) error {
			defer close(videoReturned)
			release()
			return r.takes(time.Hour)(ctx)
		})
		stop := r.start()
		time.Sleep(5 * ms)
		wantError(t, stop(), client.ErrStuck, `task "attitude"`)
		synctest.Wait()
		select {
		case <-videoReturned:
			t.Error("video ran beside the stuck function")
		default:
		}
		close(unstick)
		<-videoReturned
	})
}

func TestRunnerEndsWithItsSession(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		var told error
		r.Periodic("attitude", r.takes(ms))
		r.Periodic("video", func(ctx context.Context) error {
			must(r.client.Attach(t.Context(), "drone", client.AttachOptions{TakeOver: true}))
			told = r.takes(time.Hour)(ctx)
			return told
		})
		wantError(t, r.Run(t.Context()), client.ErrReplaced)
		wantError(t, told, client.ErrReplaced)
	})
}

func TestRunnerRefusesMisuse(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		wantPanic := func(text string, misuse func()) {
			t.Helper()
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, text) {
					t.Errorf("panic = %q, want %q", got, text)
				}
			}()
			misuse()
		}
		r.Periodic("atitude", r.takes(ms))
		r.Periodic("video", func(context.Context) error { t.Error("a job ran"); return nil })
		wantPanic("has a function already", func() { r.Sporadic("video", r.takes(ms)) })
		wantPanic("is nil", func() { r.Periodic("log", nil) })
		wantError(t, r.Run(t.Context()), client.ErrNoFunction, `"attitude"`, `"drone"`)
		wantPanic("cannot be changed", func() { r.Periodic("attitude", r.takes(ms)) })
		if err := r.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "only once") {
			t.Errorf("a second Run returned %v", err)
		}
	})
}

// On the real clock, with goroutines that really race. The race detector also
// checks that jobs can share a variable.
func TestRunnerInRealTime(t *testing.T) {
	c := serveDomains(t, drone(videoFirst))
	session := attach(t, c, "drone", client.AttachOptions{})
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	runner, shared, preemptions := client.NewRunner(session), 0, 0
	release := runner.Sporadic("attitude", func(context.Context) error { shared++; return nil })
	runner.Periodic("video", func(ctx context.Context) error {
		for seen := shared; preemptions < 10; seen = shared {
			release()
			var goroutines sync.WaitGroup
			for range 3 {
				goroutines.Go(func() { _ = client.Checkpoint(ctx) })
			}
			goroutines.Wait()
			if err := client.Checkpoint(ctx); err != nil {
				return err
			}
			if shared != seen {
				preemptions++
			}
			time.Sleep(ms)
		}
		cancel()
		return nil
	})
	check(t, runner.Run(ctx))
	wantEqual(t, "preemptions", preemptions, 10)
	wantEqual(t, "refusals", session.Stats().Refusals, 0)
}
