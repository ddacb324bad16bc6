#!/bin/sh
# Runs a command with no network but loopback, where the system allows that.
for unshare in "unshare -n" "unshare -rn"; do
  if $unshare ip link set lo up 2>/dev/null; then
    exec $unshare sh -c 'ip link set lo up && exec "$@"' sh "$@"
  fi
done
echo "No network namespace is available; the agents are still pointed at loopback only." >&2
exec "$@"
