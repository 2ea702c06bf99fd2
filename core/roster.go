package core

// TaskID names a task within one engine or executor. Tasks are first numbered
// in the order in which they were listed. A task keeps its ID through later
// revisions; the ID of a removed task may go to one that is added later.
type TaskID int32

// NoTask stands where there is no task to name.
const NoTask TaskID = -1

// Job is one release of a task.
type Job struct {
	Task TaskID
	// Number counts the task's releases from 0, dropped ones too.
	Number uint64
}

// NoJob is what an idle processor runs.
var NoJob = Job{Task: NoTask}

// Roster maps task IDs to tasks under one revision. It never changes: adopting
// a revision makes a new one.
type Roster struct {
	revision Revision
	tasks    []Task
	ids      map[string]TaskID
}

// removedRank marks a task that the revision in force no longer has.
const removedRank = -1

func newRoster(revision Revision, tasks []Task) *Roster {
	ids := make(map[string]TaskID, len(tasks))
	for id, task := range tasks {
		ids[task.Name] = TaskID(id)
	}
	return &Roster{revision: revision, tasks: tasks, ids: ids}
}

// Revision returns the revision in force.
func (r *Roster) Revision() Revision { return r.revision }

// Len returns the number of IDs in use, those of removed tasks included.
func (r *Roster) Len() int { return len(r.tasks) }

// Lookup returns the ID of the task with that name.
func (r *Roster) Lookup(name string) (TaskID, bool) {
	id, ok := r.ids[name]
	return id, ok
}

// Name returns the task's name, or "" for [NoTask].
func (r *Roster) Name(id TaskID) string {
	if id == NoTask {
		return ""
	}
	return r.tasks[id].Name
}

// Task returns the task. A removed one has only its name and criticality.
func (r *Roster) Task(id TaskID) Task { return r.tasks[id] }

// Removed reports whether the task belongs to an earlier revision. Its jobs
// finish in the background, and it takes no more releases.
func (r *Roster) Removed(id TaskID) bool { return r.tasks[id].Rank == removedRank }
