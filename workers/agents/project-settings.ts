import type { Environment } from "../environment.js";
import { keepOutOfWork } from "../folders/extras.js";
import type { Folder } from "../folders/folder.js";
import { stampOf } from "../git/files.js";
import { claudeConfigFile, claudeTrust, updateClaudeConfig } from "./claude-config.js";
import { gatherParentFiles } from "./claude-parents.js";
import { serverAnswers, watchServerAnswers } from "./claude-servers.js";
import { codexConfigFile, codexOverrides, codexTrust } from "./codex-config.js";
import type { Trust } from "./entries.js";
import { CLAUDE_LOCAL_SETTINGS } from "./files.js";
import type { Driver } from "./profile.js";
import type { Turn } from "./turn.js";

export interface SharedSettings {
  inherited: Turn["inherited"];
  /**
   * To be called while the agent starts in a terminal. Keeps what a person answers there, and returns whether
   * one has answered in another terminal, which an agent that is already asking does not notice.
   */
  pollAnswers(): boolean;
}

/** Has an agent treat a task's folder as it treats the project, for one launch. */
export async function shareProjectSettings(
  driver: Driver,
  folder: Folder,
  env: Environment,
): Promise<SharedSettings> {
  switch (driver) {
    case "claude":
      return shareWithClaude(folder, env);
    case "codex": {
      const file = codexConfigFile(folder, env);
      const pollAnswers = watchForTrust(file, () => codexTrust(folder, file));
      return { inherited: { args: codexOverrides(folder, file) }, pollAnswers };
    }
  }
}

async function shareWithClaude(folder: Folder, env: Environment): Promise<SharedSettings> {
  const file = claudeConfigFile(folder, env);
  const isNowTrusted = watchForTrust(file, () => claudeTrust(folder, file));
  const hasNewServerAnswers = watchServerAnswers(folder);

  keepOutOfWork(folder, [CLAUDE_LOCAL_SETTINGS, folder.source.prefix + CLAUDE_LOCAL_SETTINGS]);
  gatherParentFiles(folder, env);
  await updateClaudeConfig(folder, file);
  return {
    inherited: { settings: serverAnswers(folder) },
    pollAnswers: () => hasNewServerAnswers() || isNowTrusted(),
  };
}

/** Makes the test of whether a folder that is not trusted now has become so by an answer given elsewhere. */
function watchForTrust(file: string, readTrust: () => Trust): () => boolean {
  let seen = { stamp: stampOf(file), trust: readTrust() };
  if (seen.trust !== "none") return () => false;

  return () => {
    const stamp = stampOf(file);
    if (stamp !== seen.stamp) seen = { stamp, trust: readTrust() };
    return seen.trust === "inherited";
  };
}
