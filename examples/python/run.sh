#!/bin/sh
# Runs executor.py for 2 s against a private schedd, and checks the result.
# Needs Go, and in $PYTHON (default python3) the modules grpc and google.protobuf.
# The stubs come from grpcio-tools, or else from protoc with grpc_python_plugin.
set -eu

python=${PYTHON:-python3}
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..

if ! "$python" -c 'import grpc, google.protobuf'; then
	echo "$python needs grpcio and protobuf; set PYTHON to one that has them" >&2
	exit 2
fi

tmp=$(mktemp -d)
daemon=
clean_up() {
	if [ -n "$daemon" ]; then
		kill "$daemon" 2>/dev/null || true
		wait "$daemon" || true
	fi
	rm -rf "$tmp"
}
trap clean_up EXIT
trap 'exit 130' HUP INT TERM

set -- -I "$root/proto" --python_out="$tmp" --grpc_python_out="$tmp" "$root"/proto/schedd/v1/*.proto
# The grpcio-tools of Debian 12 is too old for optional fields, hence the second way.
if ! "$python" -m grpc_tools.protoc "$@" 2>"$tmp/protoc.log"; then
	if ! plugin=$(command -v grpc_python_plugin); then
		cat "$tmp/protoc.log" >&2
		echo "cannot generate the stubs: install a recent grpcio-tools, or protoc and grpc_python_plugin" >&2
		exit 2
	fi
	protoc --plugin=protoc-gen-grpc_python="$plugin" "$@"
fi
mkdir "$tmp/bin"
go build -C "$root" -o "$tmp/bin" ./cmd/schedd ./cmd/schedctl

# Port 0 is any free one, which the daemon then names in its log.
: >"$tmp/log"
"$tmp/bin/schedd" --listen 127.0.0.1:0 --data-dir "$tmp/data" --log-level info 2>>"$tmp/log" &
daemon=$!
tries=0
until address=$(grep -o -m 1 '127\.0\.0\.1:[1-9][0-9]*' "$tmp/log"); do
	tries=$((tries + 1))
	if [ "$tries" -gt 300 ] || ! kill -0 "$daemon" 2>/dev/null; then
		echo "schedd did not start:" >&2
		cat "$tmp/log" >&2
		exit 1
	fi
	sleep 0.1
done

"$tmp/bin/schedctl" --server "$address" apply "$here/tasks.yaml"
PYTHONPATH=$tmp "$python" "$here/executor.py" "$address" camera 2 >"$tmp/completed.json"
"$tmp/bin/schedctl" --server "$address" status camera -o json >"$tmp/status.json"
"$python" "$here/check.py" "$tmp/completed.json" "$tmp/status.json"
