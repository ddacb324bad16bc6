import { homedir } from "node:os";
import { join } from "node:path";
import type { Fields } from "../../../core/text/json.js";
import { text } from "../../../transcripts/fields.js";
import { filesIn, foldersIn } from "../../../transcripts/files.js";
import type { Environment } from "../../environment.js";
import type { Histories } from "../driver.js";
import { claudeAdapter } from "./output.js";

export const histories: Histories = {
  files: (env) =>
    projects(env)
      .flatMap(filesIn)
      .filter((file) => file.endsWith(".jsonl")),
  identify: ({ sessionId, cwd, isSidechain }) =>
    sessionId && cwd ? { id: text(sessionId), cwd: text(cwd), isSubagent: isSidechain === true } : undefined,
  adapter() {
    const read = claudeAdapter();
    // A summary repeats what came before it.
    return (row) => (isMessage(row) && !row.isMeta && !row.isCompactSummary ? read(row) : []);
  },
};

/** `projects/<directory>/<id>.jsonl`, and its subagents' files in a folder beside it. */
export function historyFiles(id: string, env: Environment): string[] {
  return projects(env).flatMap((project) => [
    join(project, `${id}.jsonl`),
    ...filesIn(join(project, id, "subagents")),
  ]);
}

/** Whether a row is a message of the main conversation. Those read as they do on stdout. */
export function isMessage({ type, isSidechain }: Fields): boolean {
  return !isSidechain && (type === "assistant" || type === "user");
}

export function claudeHome(env: Environment): string {
  return env.CLAUDE_CONFIG_DIR || join(env.HOME ?? homedir(), ".claude");
}

function projects(env: Environment): string[] {
  return foldersIn(join(claudeHome(env), "projects"));
}
