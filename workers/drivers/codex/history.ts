import { homedir } from "node:os";
import { join } from "node:path";
import { filesIn, foldersIn } from "../../../transcripts/files.js";
import type { Environment } from "../../environment.js";

export function codexHome(env: Environment): string {
  return env.CODEX_HOME || join(env.HOME ?? homedir(), ".codex");
}

/** `sessions/<year>/<month>/<day>/rollout-<time>-<id>.jsonl`, under the day that it began. */
export function rollouts(env: Environment, lastDays = 14): string[] {
  const years = foldersIn(join(codexHome(env), "sessions"));
  return years.flatMap(foldersIn).flatMap(foldersIn).sort().slice(-lastDays).flatMap(filesIn).sort();
}
