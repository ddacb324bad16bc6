import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { type Fields, tryJson } from "../../../core/text/json.js";
import { addUsage, UNKNOWN_USAGE, type Usage } from "../../../core/usage.js";
import type { History } from "../../../transcripts/event.js";
import { fields, list, text } from "../../../transcripts/fields.js";
import { filesIn, foldersIn, readEnd, sizeOf } from "../../../transcripts/files.js";
import { Tail } from "../../../transcripts/tail.js";
import type { Environment } from "../../environment.js";
import type { Histories } from "../driver.js";
import { codexAdapter, usageOf } from "./output.js";
import { rolloutTranslator } from "./rollout.js";

const MAX_KNOWN_THREADS = 10_000;
/** How much of a rollout's end is searched for its last count, at first and then at most. */
const SEARCHED_BYTES = [64 * 1024, 8 * 1024 * 1024];

/** What the first line of each rollout says, which never changes. */
const threads = new Map<string, { id: string; parent: string }>();

/** The context that codex puts in the user's mouth. */
const ADDED_CONTEXT = /^\s*(<(\w+)>[\s\S]*<\/\2>\s*$|# AGENTS\.md instructions)/;

export const histories: Histories = {
  files: (env) => rollouts(env, Infinity).filter((file) => file.endsWith(".jsonl")),
  identify({ type, payload }) {
    const { id, cwd, parent_thread_id: parent } = fields(payload);
    return type === "session_meta"
      ? { id: text(id), cwd: text(cwd), isSubagent: Boolean(parent) }
      : undefined;
  },
  adapter() {
    const [translate, read] = [rolloutTranslator(""), codexAdapter()];
    return (record) => {
      const payload = fields(record.payload);
      if (payload.type !== "message" || payload.role !== "user") return translate(payload).flatMap(read);
      return list(payload.content)
        .map((part) => text(fields(part).text))
        .filter((said) => said && !ADDED_CONTEXT.test(said))
        .map((said) => ({ kind: "text", role: "user", text: said }));
    };
  },
};

export function codexHome(env: Environment): string {
  return env.CODEX_HOME || join(env.HOME ?? homedir(), ".codex");
}

/** `sessions/<year>/<month>/<day>/rollout-<time>-<id>.jsonl`, under the day that it began. */
export function rollouts(env: Environment, lastDays = 14): string[] {
  const years = foldersIn(join(codexHome(env), "sessions"));
  return years.flatMap(foldersIn).flatMap(foldersIn).sort().slice(-lastDays).flatMap(filesIn).sort();
}

/** A thread's rollout, and those of its subagents and theirs. */
export function historyOf(id: string, env: Environment): History {
  const isOwn = (file: string): boolean => file.endsWith(`-${id}.jsonl`);
  const family = (): string[] => {
    const all = rollouts(env);
    const own = all.filter(isOwn);
    const later = own[0] ? all.filter((file) => file >= dirname(own[0] as string)) : rollouts(env, 2);

    const members = new Set(own);
    const ids = new Set([id]);
    for (const parent of ids)
      for (const file of later) {
        const thread = threadIn(file);
        if (thread?.parent !== parent) continue;
        members.add(file);
        ids.add(thread.id);
      }
    return [...members];
  };

  return {
    files: family,
    delegated: () =>
      family()
        .filter((file) => !isOwn(file))
        .map(totalIn)
        .reduce(addUsage, UNKNOWN_USAGE),
  };
}

function threadIn(file: string): { id: string; parent: string } | undefined {
  if (threads.has(file) || sizeOf(file) === 0) return threads.get(file);

  const tail = new Tail(file);
  let lines = tail.read();
  while (lines?.length === 0) lines = tail.read();
  tail.close();
  if (!lines) return undefined;

  const meta = payloadOf(lines[0] ?? "");
  if (threads.size >= MAX_KNOWN_THREADS) threads.clear();
  return threads.set(file, { id: text(meta.id), parent: text(meta.parent_thread_id) }).get(file);
}

function totalIn(file: string): Usage {
  for (const bytes of SEARCHED_BYTES) {
    const counts = readEnd(file, { bytes })
      .content.split("\n")
      .filter((line) => line.includes('"token_count"'));
    const total = counts.map((line) => fields(payloadOf(line).info).total_token_usage).findLast(Boolean);
    if (total) return usageOf(fields(total));
  }
  return UNKNOWN_USAGE;
}

function payloadOf(line: string): Fields {
  return fields(fields(tryJson(line)).payload);
}
