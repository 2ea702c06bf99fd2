#!/bin/sh
# Usage, from the top of the repository: docs/paper/as-printed.sh PATCH ARGS...
# Runs schedctl ARGS with docs/paper/PATCH.patch applied to the multimode
# policies. The patch goes into an overlay, so no source file changes.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
patch -s -o "$work/policy.go" core/policy_multimode.go "docs/paper/${1:?name a patch: switch-rule or workload}.patch"
shift
echo "{\"Replace\": {\"core/policy_multimode.go\": \"$work/policy.go\"}}" >"$work/overlay.json"
go build -overlay "$work/overlay.json" -o "$work/schedctl" ./cmd/schedctl
"$work/schedctl" "$@"
