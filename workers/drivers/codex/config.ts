import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parse as parseToml } from "smol-toml";
import { upwards } from "../../../core/project/checkout.js";
import type { Fields } from "../../../core/text/json.js";
import { fields, text } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import { readIfThere } from "../../git/files.js";
import type { Turn } from "../driver.js";
import { flagValue } from "../flags.js";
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

/** The tables that codex will heed in a launch, with the one that prevails first. */
export function layersOf(
  given: readonly string[],
  { cwd, env, inherited }: Pick<Turn, "cwd" | "env" | "inherited">,
): Fields[] {
  const own = readConfig(configFile(cwd, env));
  const above = upwards(cwd);
  const top = above.findIndex((place) => existsSync(join(place, ".git")));
  const places = above.slice(0, Math.max(top, 0) + 1);
  const isTrusted =
    inherited?.args?.some((arg) => arg.includes('trust_level="trusted"')) ||
    places.some((place) => fields(fields(own.projects)[place]).trust_level === "trusted");

  const profile = flagValue(given, "-p", "--profile") ?? text(own.profile);
  return [
    ...(isTrusted ? places.map((place) => readConfig(join(place, ".codex/config.toml"))) : []),
    ...(profile ? [readConfig(resolve(cwd, codexHome(env), `${profile}.config.toml`))] : []),
    fields(fields(own.profiles)[profile]),
    own,
  ];
}
