import { homedir } from "node:os";
import { join } from "node:path";
import { filesIn, foldersIn } from "../../../transcripts/files.js";
import type { Environment } from "../../environment.js";

/** `projects/<directory>/<id>.jsonl`, and its subagents' files in a folder beside it. */
export function historyFiles(id: string, env: Environment): string[] {
  const base = env.CLAUDE_CONFIG_DIR ?? join(env.HOME ?? homedir(), ".claude");
  return foldersIn(join(base, "projects")).flatMap((project) => [
    join(project, `${id}.jsonl`),
    ...filesIn(join(project, id, "subagents")),
  ]);
}
