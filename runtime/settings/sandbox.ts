import { existsSync, realpathSync } from "node:fs";
import { dirname, relative } from "node:path";
import { ValidationError } from "../../core/errors.js";
import { CONFIG_FILE, readConfigFile } from "../../core/project/config-file.js";
import type { Project } from "../../core/project/locate.js";
import { absolute } from "../../workers/user-path.js";
import { flag, hosts, paths, variableNames } from "./kinds.js";
import { readTable } from "./table.js";
import { readUserConfig, userConfigFile } from "./user.js";

const KEYS = { enabled: flag, read: paths, write: paths, allow_hosts: hosts, allow_env: variableNames };
const FLAGS = {
  read: "--allow-read",
  write: "--allow-write",
  allow_hosts: "--allow-host",
  allow_env: "--allow-env",
};

/** The `[sandbox]` tables of the user's config and the project's, together. Paths are absolute. */
export interface SandboxConfig {
  isEnabled: boolean;
  read: string[];
  write: string[];
  hosts: readonly string[];
  variables: readonly string[];
}

export function readSandboxConfig(project: Project): SandboxConfig {
  const file = userConfigFile();
  const own = readTable(readUserConfig().sandbox ?? {}, "sandbox", KEYS, file);
  const shared = readTable(readConfigFile(project).sandbox ?? {}, "sandbox", KEYS);

  for (const key of Object.keys(FLAGS) as Array<keyof typeof FLAGS>) {
    const isPath = key === "read" || key === "write";
    const wider = shared[key]?.find(
      (entry) => !isPath || !isOfProject(absolute(entry, project.root), project),
    );
    if (wider !== undefined)
      throw new ValidationError(
        `sandbox.${key} in ${CONFIG_FILE} names ${wider}, and a repository may not widen the sandbox beyond its own files`,
        `move it to [sandbox] in ${file}, or pass ${FLAGS[key]}`,
        "invalid_config",
      );
  }

  const both = (key: "read" | "write"): string[] => [
    ...(own[key] ?? []).map((path) => absolute(path, dirname(file))),
    ...(shared[key] ?? []).map((path) => absolute(path, project.root)),
  ];
  return {
    isEnabled: own.enabled === true || shared.enabled === true,
    read: both("read"),
    write: both("write"),
    hosts: own.allow_hosts ?? [],
    variables: own.allow_env ?? [],
  };
}

function isOfProject(path: string, { root }: Project): boolean {
  const way = existsSync(path) ? relative(realpathSync(root), realpathSync(path)) : relative(root, path);
  return !/^\.\.(\/|$)|(^|\/)\.(git|tx)(\/|$)/i.test(way);
}
