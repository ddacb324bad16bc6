#!/bin/sh
# A worker with no supervisor: claims tasks one by one and gives each id to a command.
# Several can run at once. It stops at the first failure, or when nothing is runnable.
#   examples/loop.sh COMMAND [ARGS...]
worker="loop-$$"

while task=$(tx claim --next "$worker" 2> /dev/null); do
  if "$@" "$task"; then
    tx done "$task"
  else
    tx claim:release "$task" "$worker"
    exit 1
  fi
done
