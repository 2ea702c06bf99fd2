"""Checks that every task ran, and that the daemon counted what the executor did.

Usage: check.py EXECUTOR_OUTPUT SCHEDCTL_STATUS_JSON
"""

import json
import pathlib
import sys

completed, status = (json.loads(pathlib.Path(name).read_text()) for name in sys.argv[1:])
counted = {task["name"]: task["completed"] for task in status["tasks"]}
if counted != completed:
    sys.exit(f"the executor completed {completed}, but the daemon counted {counted}")
if not all(completed.values()):
    sys.exit(f"a task completed no job: {completed}")
if status["attached"]:
    sys.exit("the executor has ended, but the daemon has it attached")
print(f"ok: executor and daemon agree on the completed jobs, {completed}")
