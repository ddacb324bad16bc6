#!/bin/sh
# Records what this version of tx stores, and how it shows that, in a new folder of test/release/stored/.
# Run it when a release changes a format, and never over an earlier folder. Usage: record.sh NAME
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
out=$root/test/release/stored/$1
mkdir "$out"
cd "$(mktemp -d)"
export HOME="$PWD" XDG_CONFIG_HOME="$PWD" XDG_DATA_HOME="$PWD" XDG_STATE_HOME="$PWD" TX_HOST=recorder
mkdir project && cd project

tx() { node "$root/dist/cli/tx.cjs" "$@"; }
id() { tx "$@" --json | jq -r .id; }
work() { tx worker start --drain --max-attempts 1 --label "$@" || true; }

git init -q -b main && git config user.name Recorder && git config user.email recorder@example.com
mkdir .tx && echo '- INV-AUTH-001: Passwords are never logged.' > auth.md
printf '# Deploys\n\nDeploy on weekdays only.\n' > deploys.md
git add ./*.md && git commit -q -m Start
cat > .tx/config.toml <<'TOML'
[worker]
workers = 2
idle_timeout = "5m"
copy = [".env"]
setup = "true"

[pins]
block_agent_done_when_task_id_present = true

[agents.mine]
command = "sh"
args = ["-c", "echo done"]
format = "text"
env = { MY_SETTING = "1" }
TOML

# First, since only the runs of tasks that are closed by now are to be pruned.
tx add 'Is pruned' --label prune && work prune --exec 'echo old > old'
reverted=$(id add 'Is reverted' --label revert) && work revert --exec 'echo wrong > wrong'
tx gc --records-older-than 0 && tx revert "$reverted"

parent=$(id add 'Accounts 🦊' --description "$(printf 'Two lines,\nwith "quotes"')" --score 0.5)
tx group-context set "$parent" 'Never store a plain password.'
landed=$(id add 'Design the schema' --parent "$parent" --label land --verify 'test -s schema')
tx add 'Add sign-up' --parent "$parent" --blocked-by "$landed" --label phase:build
tx add 'Fails' --label fail && tx add 'Asks' --label ask && tx add 'Is reviewed' --label review
work land --exec 'echo users > schema; tx checkpoint --note Half >&2; tx add Spawned >&2; tx done --summary Designed. >&2'
work fail --exec 'echo broken >&2; exit 3'
work ask --exec 'tx ask "Which port?" --choice 80 --choice 443 >&2'
work review --land review --exec 'echo text > reviewed'

tx cancel "$(id add Cancelled)"
tx add Later --not-before 2999-01-01T00:00Z --due 2999-02-01T00:00Z
printf '\211PNG\0\377' | tx artifact add - --task "$landed" --name shot.png --note 'The schema'
printf -- '- Planned\n- Planned next\n  after: Planned\n' > plan.md && tx import plan.md
tx claim "$(id add Claimed)" ann
tx delete "$(id add Deleted --blocked-by "$landed")"
tx pin set style 'Be brief.' && tx gate create design-ok --phase-to build && tx guard set --max-depth 5
tx send news Read && tx ack:all news && tx send news Unread
tx decision approve "$(id decision add 'Hash with argon2')" --reviewer ann
tx doc add auth.md && tx doc link auth "$parent"
tx learning:edit "$(id learn 'Retry ECONNRESET' --file auth.md)" 'Retry ECONNRESET twice'
tx memory add deploys.md && tx learning:embed && tx context "$parent" && tx sync export

node "$root/node_modules/tsx/dist/cli.mjs" "$root/test/release/views.js" "$out"
