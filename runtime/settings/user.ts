import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { readToml } from "../../core/project/config-file.js";
import { readTable, table } from "./table.js";

export function userConfigFile(): string {
  return join(userFolder("XDG_CONFIG_HOME", ".config"), "config.toml");
}

/** The tables of the user's own config, which hold what no repository may choose. */
export function readUserConfig(): { memory?: object; sandbox?: object } {
  const file = userConfigFile();
  return readTable(readToml(file, file), "", { memory: table, sandbox: table }, file);
}

export function userFolder(variable: string, usual: string): string {
  const given = process.env[variable];
  return join(given && isAbsolute(given) ? given : join(homedir(), usual), "tx");
}
