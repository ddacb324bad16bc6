import type { Environment } from "../environment.js";
import { keepOutOfWork } from "../folders/extras.js";
import type { Folder } from "../folders/folder.js";
import { stampOf } from "../git/files.js";
import { claudeConfigFile, claudeTrust, updateClaudeConfig } from "./claude-config.js";
import { gatherParentFiles } from "./claude-parents.js";
import { codexConfigFile, codexOverrides, codexTrust } from "./codex-config.js";
import { CLAUDE_LOCAL_SETTINGS } from "./files.js";
import type { Driver } from "./profile.js";

/** Has an agent treat a task's folder as it treats the project. Returns the arguments that this takes. */
export async function shareProjectSettings(
  driver: Driver,
  folder: Folder,
  env: Environment,
): Promise<string[]> {
  switch (driver) {
    case "claude":
      keepOutOfWork(folder, [CLAUDE_LOCAL_SETTINGS, folder.source.prefix + CLAUDE_LOCAL_SETTINGS]);
      gatherParentFiles(folder, env);
      await updateClaudeConfig(folder, claudeConfigFile(folder, env));
      return [];
    case "codex":
      return codexOverrides(folder, codexConfigFile(folder, env));
  }
}

/**
 * Makes the test of whether a folder that is not trusted now has since become so by an answer given elsewhere.
 * An agent that is already asking does not notice that.
 */
export function watchForTrust(driver: Driver, folder: Folder, env: Environment): () => boolean {
  const [file, trustOf] =
    driver === "claude"
      ? [claudeConfigFile(folder, env), claudeTrust]
      : [codexConfigFile(folder, env), codexTrust];
  let seen = { stamp: stampOf(file), trust: trustOf(folder, file) };
  if (seen.trust !== "none") return () => false;

  return () => {
    const stamp = stampOf(file);
    if (stamp !== seen.stamp) seen = { stamp, trust: trustOf(folder, file) };
    return seen.trust === "inherited";
  };
}
