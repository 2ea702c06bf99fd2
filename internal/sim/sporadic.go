package sim

import (
	"cmp"
	"slices"

	"github.com/schedd/schedd/core"
)

// release is one release of a sporadic task.
type release struct {
	due  core.Time
	task string
}

func mergeReleases(byTask map[string][]core.Time) []release {
	var all []release
	for task, times := range byTask {
		for _, due := range times {
			all = append(all, release{max(due, 0), task})
		}
	}
	slices.SortFunc(all, func(a, b release) int { return cmp.Or(cmp.Compare(a.due, b.due), cmp.Compare(a.task, b.task)) })
	return all
}

// noteSporadic tells the executor of the releases that are due, and returns
// whether it took any. It passes over tasks that the revision in force lacks.
func (s *simulation) noteSporadic() bool {
	taken := false
	for ; len(s.releases) > 0 && s.releases[0].due <= s.now; s.releases = s.releases[1:] {
		if id, known := s.executor.Roster().Lookup(s.releases[0].task); known && s.executor.Release(id, s.releases[0].due) {
			taken = true
		}
	}
	return taken
}
