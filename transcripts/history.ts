import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Format } from "./event.js";
import { sizeOf } from "./files.js";

type Environment = Record<string, string | undefined>;

/**
 * The size of the record that an agent keeps of a conversation for itself. It can grow while stdout is
 * silent, as when a subagent is at work.
 */
export function historySize(format: Format, conversationId: string, env: Environment): number {
  let files: string[] = [];
  if (format === "claude")
    files = claudeFiles(env.CLAUDE_CONFIG_DIR ?? join(env.HOME ?? homedir(), ".claude"), conversationId);
  if (format === "codex")
    files = codexHistories(env).filter((file) => file.endsWith(`${conversationId}.jsonl`));
  return files.reduce((total, file) => total + sizeOf(file), 0);
}

/** `projects/<directory>/<id>.jsonl`, and its subagents' files in a folder beside it. */
function claudeFiles(base: string, id: string): string[] {
  return folders(join(base, "projects")).flatMap((project) => [
    join(project, `${id}.jsonl`),
    ...entries(join(project, id, "subagents")),
  ]);
}

/** `sessions/<year>/<month>/<day>/rollout-<time>-<id>.jsonl`, under the day that it began. */
export function codexHistories(env: Environment, lastDays = 14): string[] {
  const base = env.CODEX_HOME ?? join(env.HOME ?? homedir(), ".codex");
  const days = folders(join(base, "sessions")).flatMap(folders).flatMap(folders).sort().slice(-lastDays);
  return days.flatMap((day) => entries(day)).sort();
}

function folders(parent: string): string[] {
  return entries(parent, true);
}

function entries(parent: string, wantFolders = false): string[] {
  try {
    return readdirSync(parent, { withFileTypes: true })
      .filter((entry) => entry.isDirectory() === wantFolders)
      .map((entry) => join(parent, entry.name));
  } catch {
    return [];
  }
}
