package server

import (
	"context"
	"fmt"

	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/internal/store"
	scheddv1 "github.com/schedd/schedd/proto/schedd/v1"
)

// ownership is all that differs between a daemon alone and a [member] of a
// cluster. No decision uses it.
type ownership interface {
	// These are the handlers to serve: the service's, or ones that stand before them.
	scheddv1.SchedulerServiceServer

	// claim gives the domain to the request's executor, if start has no objection
	// to the stored revision. start may be called again, with a newer one. The
	// caller holds the name's lock, and must put a run in place before it lets go.
	claim(ctx context.Context, request *scheddv1.Attach, start func(stored core.Revision) error) error
	// remove deletes the stored domain. The caller holds the name's lock.
	remove(ctx context.Context, request *scheddv1.DeleteDomainRequest) error
	// leave is called once, when the daemon has begun to stop.
	leave()
}

// alone owns every domain in its store.
type alone struct{ *service }

func (a alone) claim(ctx context.Context, request *scheddv1.Attach, start func(core.Revision) error) error {
	stored, err := a.stored(ctx, request.GetDomain())
	if err != nil {
		return err
	}
	if err := mayAttach(request, a.executorOf(request.GetDomain())); err != nil {
		return err
	}
	return start(stored.Revision)
}

func (a alone) remove(ctx context.Context, request *scheddv1.DeleteDomainRequest) error {
	name := request.GetName()
	present, err := a.storedAt(ctx, name, request.GetEtag())
	if err != nil {
		return err
	}
	if err := mayDelete(request, a.executorOf(name)); err != nil {
		return err
	}
	return aboutDomain(name, a.store.Delete(ctx, name, present.message.GetEtag()))
}

func (alone) leave() {}

// executorOf returns the executor that is attached to the domain here, or "".
func (s *service) executorOf(name string) string {
	if run := s.runs.attached(name); run != nil {
		return run.executorID
	}
	return ""
}

func mayAttach(request *scheddv1.Attach, attached string) error {
	if attached != "" && attached != request.GetExecutorId() && !request.GetTakeOver() {
		return fmt.Errorf("domain %q %w: %q; take_over replaces it", request.GetDomain(), errBusy, attached)
	}
	return nil
}

func mayDelete(request *scheddv1.DeleteDomainRequest, attached string) error {
	if attached != "" && !request.GetForce() {
		return fmt.Errorf("domain %q %w: %q; force deletes it anyway", request.GetName(), errBusy, attached)
	}
	return nil
}

func replacedBy(name, executorID string) error {
	return aboutDomain(name, fmt.Errorf("%w, from executor %q", errReplaced, executorID))
}

func justDeleted(name string) error {
	return aboutDomain(name, fmt.Errorf("%w, as it has just been deleted", store.ErrNotFound))
}
