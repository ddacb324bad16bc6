import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse, TomlError } from "smol-toml";
import { ValidationError } from "../errors.js";
import { decodeText } from "../text/decode.js";
import { type Fields, isFields } from "../text/json.js";
import type { Project } from "./locate.js";

export const CONFIG_FILE = ".tx/config.toml";

/** The config as it is written, unchecked. A project needs none. */
export function readConfigFile(project: Project): Record<string, unknown> {
  return readToml(join(project.stateDir, "config.toml"), CONFIG_FILE);
}

/** A config file's tables. One that is not there is empty. */
export function readToml(path: string, name: string): Record<string, unknown> {
  if (!existsSync(path)) return {};
  const source = decodeText(readFileSync(path), path);

  try {
    return inLowerCase(parse(source), []);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split("\n", 1)[0]?.replace("Invalid TOML document: ", "");
    throw new ValidationError(
      `${name} is not valid TOML at line ${error.line}: ${cause}\n  ${source.split("\n")[error.line - 1]?.slice(0, 200)}`,
      'text and durations go in straight quotes, as in timeout = "2h"',
      "invalid_config",
    );
  }
}

/** Keys may be in any case, but for the names that are the user's own: profiles and their variables. */
function inLowerCase(table: Fields, path: string[]): Fields {
  const isOwn = path[0] === "agents" && (path.length === 1 || path[2] === "env");
  const entries = Object.entries(table).map(([given, value]) => {
    const key = isOwn ? given : given.toLowerCase();
    return [key, isFields(value) && !(value instanceof Date) ? inLowerCase(value, [...path, key]) : value];
  });
  return Object.fromEntries(entries);
}

/** One value, for those who must not fail on a file that is being edited. Unreadable counts as unset. */
export function peekConfig(project: Project, ...keys: string[]): unknown {
  try {
    return keys.reduce<unknown>(
      (table, key) => (table as Record<string, unknown> | undefined)?.[key],
      readConfigFile(project),
    );
  } catch {
    return undefined;
  }
}
