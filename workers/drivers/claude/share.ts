import type { Environment } from "../../environment.js";
import type { Folder } from "../../folders/folder.js";
import type { SharedSettings } from "../driver.js";
import { watchForTrust } from "../trust.js";
import { claudeConfigFile, claudeTrust, updateClaudeConfig } from "./config.js";
import { gatherParentFiles } from "./parents.js";
import { serverAnswers, watchServerAnswers } from "./servers.js";

export async function shareSettings(folder: Folder, env: Environment): Promise<SharedSettings> {
  const file = claudeConfigFile(folder, env);
  const isNowTrusted = watchForTrust(file, () => claudeTrust(folder, file));
  const hasNewServerAnswers = watchServerAnswers(folder);

  gatherParentFiles(folder, env);
  await updateClaudeConfig(folder, file);
  return {
    inherited: { settings: serverAnswers(folder) },
    pollAnswers: () => hasNewServerAnswers() || isNowTrusted(),
  };
}
