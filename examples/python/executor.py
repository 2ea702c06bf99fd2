"""A simple executor: it reports, waits for the decision, and obeys it.

Usage: executor.py ADDRESS DOMAIN SECONDS, with the generated stubs on PYTHONPATH.
It prints how many jobs of each task it completed, as JSON.
"""

import json
import math
import os
import queue
import sys
import time

import grpc
from schedd.v1 import dispatch_pb2 as pb
from schedd.v1 import service_pb2_grpc


def job(task):
    """One job's work, here half of its wcet_lo. It can be preempted at each yield."""
    for _ in range(task.wcet_lo.ToMilliseconds() // 2):
        time.sleep(0.001)
        yield


class Executor:
    def __init__(self, channel, domain, timeout):
        self.requests = queue.SimpleQueue()
        stub = service_pb2_grpc.SchedulerServiceStub(channel)
        self.answers = stub.Dispatch(iter(self.requests.get, None), timeout=timeout)
        attach = pb.Attach(domain=domain, executor_id=f"python-{os.getpid()}")
        self.tasks = {task.name: task for task in self.ask(attach=attach).attached.domain.tasks}
        self.due = dict.fromkeys(self.tasks, 0)  # each task's next release
        self.released = dict.fromkeys(self.tasks, 0)
        self.completed = dict.fromkeys(self.tasks, 0)
        self.begun = {}  # (task, job number): (generator, total_ns)
        self.sequence = 0
        self.origin = time.monotonic_ns()

    def now(self):
        return time.monotonic_ns() - self.origin

    def ask(self, **message):
        self.requests.put(pb.DispatchRequest(**message))
        answer = next(self.answers)
        if answer.HasField("refusal"):
            raise RuntimeError(f"the daemon refused a report: {answer.refusal.detail}")
        return answer

    def releases(self, now):
        for name, task in self.tasks.items():
            if self.due[name] <= now:
                yield pb.Event(released=pb.Release(task=name, job=self.released[name], due_ns=self.due[name]))
                self.released[name] += 1
                self.due[name] += task.period.ToNanoseconds()

    def report(self, work):
        """Reports the work and the releases that are due, and returns the decision."""
        now = self.now()
        self.sequence += 1
        report = pb.Report(sequence=self.sequence, now_ns=now, events=[*work, *self.releases(now)])
        decision = self.ask(report=report).decision
        for drop in decision.drops:
            self.begun.pop((drop.task, drop.job), None)
        for period in decision.periods:
            # If a later job is held, wait to hear of its period before releasing another.
            is_latest = period.job == self.released[period.task] - 1
            self.due[period.task] = period.next_release_ns if is_latest else math.inf
        return decision

    def work(self, name, number, until):
        """Runs a job until it completes or the time is up, and returns the event for that."""
        steps, total = self.begun.pop((name, number), (job(self.tasks[name]), 0))
        start = self.now()
        preempted = any(self.now() >= until for _ in steps)
        done = pb.Work(task=name, job=number, total_ns=total + self.now() - start)
        if preempted:
            self.begun[name, number] = steps, done.total_ns
            return pb.Event(consumed=done)
        self.completed[name] += 1
        return pb.Event(completed=done)

    def run(self, end):
        decision = self.report([])
        while self.now() < end:
            until = min(end, *self.due.values(), decision.until_ns if decision.HasField("until_ns") else end)
            if decision.HasField("run"):
                decision = self.report([self.work(decision.run.task, decision.run.job, until)])
            else:
                time.sleep(max(0, until - self.now()) / 1e9)
                decision = self.report([])
        self.requests.put(None)
        next(self.answers, None)  # The stream ends once the daemon has freed the domain.


def main(address, domain, seconds):
    with grpc.insecure_channel(address) as channel:
        try:
            executor = Executor(channel, domain, timeout=float(seconds) + 30)  # in case the daemon hangs
            executor.run(float(seconds) * 1e9)
        except grpc.RpcError as error:
            sys.exit(f"{address}: {error.details()}")
    print(json.dumps(executor.completed))


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
