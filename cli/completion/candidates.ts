import { SYSTEM } from "../../core/caller.js";
import { locateProject } from "../../core/project/locate.js";
import { isOpenSql, TASK_STATUSES } from "../../core/tasks/task.js";
import { Workspace } from "../../core/workspace.js";
import { BUILT_IN } from "../../workers/drivers/profile.js";
import { findCommand } from "../all-commands.js";
import type { Command } from "../command.js";
import { NAMES } from "../registry.js";
import { route } from "../route.js";

export type Candidate = [word: string, description?: string];

/** Each gives an id and a few words on it, the likeliest first. */
const LOOKUPS = {
  task: `SELECT id, title AS note FROM tasks WHERE id >= :start AND id < :end ORDER BY ${isOpenSql()} DESC, updated_at DESC`,
  run: `SELECT id, status || ': ' || coalesce((SELECT title FROM tasks WHERE tasks.id = task_id), agent) AS note
    FROM runs WHERE id >= :start AND id < :end ORDER BY status <> 'running', started_at DESC`,
  learning: "SELECT id, content AS note FROM learnings WHERE id >= :start AND id < :end ORDER BY seq DESC",
  decision: "SELECT id, content AS note FROM decisions WHERE id >= :start AND id < :end ORDER BY seq DESC",
};

const CHOICES: Record<string, readonly string[]> = {
  mode: ["headless", "pty", "tmux"],
  isolation: ["worktree", "none"],
  land: ["merge", "review", "pr"],
  reviewer: BUILT_IN,
  agent: BUILT_IN,
  fallback: BUILT_IN,
  shell: ["bash", "zsh", "fish"],
};

/** What could stand in place of the last word, which is the one being typed. */
export async function complete(words: readonly string[]): Promise<Candidate[]> {
  const start = words.at(-1) ?? "";
  const asked = route(words.slice(0, -1));
  const name = asked.words.join(" ");
  const command = await findCommand(name);

  const found = command
    ? await completeArgument(name, command, asked.argv, start)
    : await completeName(asked.words);
  return found.filter(([word]) => word.startsWith(start));
}

async function completeName(before: readonly string[]): Promise<Candidate[]> {
  const prefix = before.map((word) => `${word} `).join("");
  const names = NAMES.map((name) => (prefix === "learning " ? name.replace(":", " ") : name));
  const next = new Set(
    names
      .filter((name) => name.startsWith(prefix))
      .map((name) => name.slice(prefix.length).split(" ")[0] ?? ""),
  );
  return Promise.all(
    [...next].map(async (word): Promise<Candidate> => [word, (await findCommand(prefix + word))?.summary]),
  );
}

async function completeArgument(
  name: string,
  command: Command,
  given: string[],
  start: string,
): Promise<Candidate[]> {
  const options = [
    ...(command.options ?? []),
    ["--json", "print JSON"],
    ["--db <path>", "the database"],
    ["--help", "print help"],
  ];
  if (start.startsWith("-")) return options.map(([flags, help]) => [/--[\w-]+/.exec(flags)?.[0] ?? "", help]);

  const takingValue = (word = ""): string | undefined =>
    options.find(
      ([flags]) => word.startsWith("-") && flags.includes("<") && flags.split(/,? /).includes(word),
    )?.[0];
  const place = given.filter((word, index) => !word.startsWith("-") && !takingValue(given[index - 1])).length;
  const wanted = takingValue(given.at(-1)) ?? command.args?.split(" ")[place] ?? "";
  const [, flag = ""] = /--([\w-]+)/.exec(wanted) ?? [];
  const [, value = ""] = /[<[]([\w-]+)/.exec(wanted) ?? [];

  const choices = flag === "status" && /^(list|update)$/.test(name) ? TASK_STATUSES : CHOICES[flag || value];
  if (choices) return choices.map((choice) => [choice]);
  if (value === "run" || flag === "run") return lookUp("run", start, given);
  if (!/^(ids?|task|task-id|blocker)$/.test(value) || /^(pin|ack|invariant)\b/.test(name)) return [];

  const subject = /^(learning|decision)/.exec(name)?.[1] as "learning" | "decision" | undefined;
  return lookUp(flag.startsWith("task") ? "task" : (subject ?? "task"), start, given);
}

async function lookUp(kind: keyof typeof LOOKUPS, start: string, given: string[]): Promise<Candidate[]> {
  const workspace = new Workspace(
    locateProject(given.includes("--db") ? given[given.indexOf("--db") + 1] : undefined),
  );
  workspace.skipFirstImport();
  const rows = await workspace
    .read(SYSTEM, (db) =>
      db.all<{ id: string; note: string }>(`${LOOKUPS[kind]} LIMIT 100`, {
        start,
        end: `${start}\u{10ffff}`,
      }),
    )
    .finally(() => workspace.close());
  return rows.map(({ id, note }) => [id, note]);
}
