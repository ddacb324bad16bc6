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
  const home = env.HOME ?? homedir();
  let files: string[] = [];
  if (format === "claude")
    files = claudeFiles(env.CLAUDE_CONFIG_DIR ?? join(home, ".claude"), conversationId);
  if (format === "codex") files = codexFiles(env.CODEX_HOME ?? join(home, ".codex"), conversationId);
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
function codexFiles(base: string, id: string): string[] {
  const days = folders(join(base, "sessions")).flatMap(folders).flatMap(folders).sort().slice(-14);
  return days.flatMap((day) => entries(day)).filter((file) => file.endsWith(`${id}.jsonl`));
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
