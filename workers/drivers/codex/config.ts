import { resolve } from "node:path";
import { parse as parseToml } from "smol-toml";
import type { Fields } from "../../../core/text/json.js";
import type { Environment } from "../../environment.js";
import { readIfThere } from "../../git/files.js";
import { codexHome } from "./history.js";

export function configFile(cwd: string, env: Environment): string {
  return resolve(cwd, codexHome(env), "config.toml");
}

export function readConfig(file: string): Fields {
  try {
    return parseToml(readIfThere(file));
  } catch {
    // codex itself says what is wrong with it.
    return {};
  }
}
