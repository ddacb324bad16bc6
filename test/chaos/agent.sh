#!/bin/sh
# An agent that keeps its own record of what it did, for the checker to hold against the database.
set -e
note() { echo "$1 $TX_TASK_ID $TX_RUN_ID" >> "$NOTES/effects"; }

# The lock is inherited by all that this starts, so it is free only when all of an earlier run is gone.
exec 9> "$NOTES/locks/$TX_TASK_ID"
flock --nonblock --conflict-exit-code 75 9 || { [ $? = 75 ] && note overlap; exit 1; }
[ -z "$TX_SOCKET" ] || note confined
note start
if git --git-dir="$TARGET_REPOSITORY" cat-file -e "main:work/$TX_TASK_ID" 2> /dev/null; then note redone; fi

# The title names the blockers, whose work must be here already.
for blocker in $TX_TASK_TITLE; do
  case $blocker in tx-*) [ -s "work/$blocker" ] || note early ;; esac
done

setsid sleep 3600 &
mkdir -p work
echo "$TX_TASK_ID" > "work/$TX_TASK_ID"
# One task in four leaves work that fails the check, until it is told so.
rm -f "work/$TX_TASK_ID.bad"
case $TX_TASK_ID in *[0-3]) grep -q "work/$TX_TASK_ID.bad" "$TX_PROMPT_FILE" || echo bad > "work/$TX_TASK_ID.bad" ;; esac
sleep 0.2
tx done --summary "$TX_RUN_ID" > /dev/null
note end
