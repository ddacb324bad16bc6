import type { Fields } from "../../../core/text/json.js";
import { fields } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import type { Folder } from "../../folders/folder.js";
import type { SharedSettings } from "../driver.js";
import { type Entry, entriesAround, entriesFor, type Trust, trustFrom, watchForTrust } from "../trust.js";
import { configFile, readConfig } from "./config.js";

export async function shareSettings(folder: Folder, env: Environment): Promise<SharedSettings> {
  const file = configFile(folder.cwd, env);
  const pollAnswers = watchForTrust(file, () => trustOf(folder, file));
  return { inherited: { args: overrides(folder, file) }, pollAnswers };
}

/**
 * The flags that give a folder the project's trust, and the approval of its hooks, for one launch. Without
 * trust, a headless codex ignores `.codex/config.toml`.
 */
function overrides(folder: Folder, file: string): string[] {
  const config = readConfig(file);
  const hooks = firstForEachPath(entriesFor(folder, fields(config.hooks).state));
  return [
    ...override("projects", trustLevels(folder, config), ["trust_level"]),
    ...override("hooks.state", hooks, ["trusted_hash", "enabled"]),
  ];
}

function trustOf(folder: Folder, file: string): Trust {
  const levels = trustLevels(folder, readConfig(file));
  return trustFrom(levels.filter(({ value }) => value.trust_level === "trusted"));
}

function trustLevels(folder: Folder, config: Fields): Entry[] {
  return firstForEachPath(entriesAround(folder, config.projects).filter(({ value }) => value.trust_level));
}

function firstForEachPath(entries: readonly Entry[]): Entry[] {
  return entries.filter((entry) => entry === entries.find(({ path }) => path === entry.path));
}

/** The paths go in an inline table, because codex splits a flag's key at every dot, quoted or not. */
function override(table: string, entries: readonly Entry[], keys: readonly string[]): string[] {
  const rows = entries
    .filter(({ from }) => from !== "own")
    .map(({ path, value }) => {
      const pairs = keys.filter((key) => key in value).map((key) => `${key}=${JSON.stringify(value[key])}`);
      return `${JSON.stringify(path)}={${pairs.join(",")}}`;
    });
  return rows.length > 0 ? ["-c", `${table}={${rows.join(",")}}`] : [];
}
