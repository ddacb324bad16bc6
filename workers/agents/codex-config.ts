import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { parse as parseToml } from "smol-toml";
import type { Fields } from "../../core/text/json.js";
import { fields } from "../../transcripts/fields.js";
import type { Environment } from "../environment.js";
import type { Folder } from "../folders/folder.js";
import { readIfThere } from "../git/files.js";
import { type Entry, entriesAround, entriesFor, type Trust } from "./entries.js";

export function codexConfigFile(folder: Folder, env: Environment): string {
  return resolve(folder.cwd, env.CODEX_HOME || join(env.HOME ?? homedir(), ".codex"), "config.toml");
}

/**
 * The flags that give a folder the project's trust, and the approval of its hooks, for one launch. Without
 * trust, a headless codex ignores `.codex/config.toml`.
 */
export function codexOverrides(folder: Folder, file: string): string[] {
  const config = readConfig(file);
  const hooks = firstForEachPath(entriesFor(folder, fields(config.hooks).state));
  return [
    ...override("projects", trustLevels(folder, config), ["trust_level"]),
    ...override("hooks.state", hooks, ["trusted_hash", "enabled"]),
  ];
}

export function codexTrust(folder: Folder, file: string): Trust {
  const trusted = trustLevels(folder, readConfig(file)).filter(
    ({ value }) => value.trust_level === "trusted",
  );
  if (trusted.length === 0) return "none";
  return trusted.some(({ from }) => from === "own") ? "own" : "inherited";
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

function readConfig(file: string): Fields {
  try {
    return parseToml(readIfThere(file));
  } catch {
    // codex itself says what is wrong with it.
    return {};
  }
}
