#!/usr/bin/env bash
# Run a program, and stop it if it holds more than LIMIT_GB of memory (default 14).
# Prints its peak and its time. Linux only.
#
#   scripts/watchdog.sh biprime demo --parties 128 --bits 512
set -uo pipefail
limit_kb=$((${LIMIT_GB:-14} * 1000 * 1000 * 1000 / 1024))
"$@" &
pid=$! peak_kb=0
trap 'kill "$pid" 2>/dev/null' EXIT
while kb=$(awk '$1 == "VmHWM:" { print $2 }' "/proc/$pid/status" 2>/dev/null) && [ -n "$kb" ]; do
	peak_kb=$kb
	if ((peak_kb > limit_kb)); then
		echo "watchdog: over the limit" >&2
		kill -KILL "$pid"
	fi
	sleep 0.5
done
wait "$pid"
status=$?
echo "watchdog: peak $((peak_kb * 1024 / 1000 / 1000)) MB, $SECONDS s, exit $status" >&2
exit "$status"
