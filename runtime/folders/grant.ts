import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { TxError } from "../../core/errors.js";
import { isUrl } from "../../core/project/database-url.js";
import type { Project } from "../../core/project/locate.js";
import { registriesOf } from "../../workers/folders/lock-files.js";
import { userConfig } from "../../workers/git/config.js";
import { readIfThere } from "../../workers/git/files.js";
import type { Repository } from "../../workers/git/repository.js";
import type { Grant } from "../../workers/sandbox/enclosure.js";
import { probeSandbox } from "../../workers/sandbox/probe.js";
import { toolsOnPath } from "../../workers/sandbox/tools.js";
import { absolute } from "../../workers/user-path.js";
import type { Settings } from "../settings/options.js";
import { readSandboxConfig } from "../settings/sandbox.js";

/** The repository as a swarm with `--sandbox` uses it. Refuses if no sandbox can start. */
export async function withSandbox(
  repository: Repository,
  project: Project,
  settings: Settings,
): Promise<Repository> {
  const sandbox = await grantFor(project, settings, repository);
  const obstacle = await probeSandbox(sandbox);
  if (obstacle)
    throw new TxError("setup_failed", `the sandbox cannot start: ${obstacle.message}`, obstacle.hint);
  // The user's hooks may run files that an agent has changed.
  return { ...repository, sandbox, git: repository.git.with({ skipsHooks: true }) };
}

/** What the flags, the user's config and the project's give together. */
export async function grantFor(
  project: Project,
  settings: Partial<Settings>,
  repository?: Repository,
): Promise<Grant> {
  const config = readSandboxConfig(project);
  const paths = (configured: string[], given: readonly string[] = []): string[] =>
    [...configured, ...given.map((path) => absolute(path, process.cwd()))].map(requireReal);
  const { root, stateDir, database } = project;
  const files = isUrl(database) ? [] : ["", "-wal", "-shm"].map((ending) => database + ending);
  const { top = root, commonDir = root } = repository ?? {};

  return {
    read: paths(config.read, settings.allowRead),
    write: paths(config.write, settings.allowWrite),
    hosts: [...config.hosts, ...(settings.allowHosts ?? [])],
    variables: [...config.variables, ...(settings.allowEnv ?? [])],
    tools: [...toolsOnPath(top), ...(repository ? await filesOfGit(repository) : [])],
    registries: repository ? await registriesOf(repository.git) : [],
    hidden: [top, commonDir, stateDir, ...files].filter(existsSync).map((path) => realpathSync(path)),
  };
}

function requireReal(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  throw new TxError(
    "setup_failed",
    `the sandbox is to be given ${path}, which does not exist`,
    "create it, or leave it out",
  );
}

/** What git reads outside a repository: ignore rules, attributes, hooks, and objects that the user's own borrows. */
async function filesOfGit(repository: Repository): Promise<string[]> {
  const { get } = await userConfig(repository);
  const named = ["core.excludesfile", "core.attributesfile", "core.hookspath"]
    .flatMap((key) => get(key) ?? [])
    .filter((path) => isAbsolute(path) || path.startsWith("~/"))
    .map((path) => absolute(path, "/"))
    .filter((path) => !path.startsWith(`${repository.top}/`));
  const objects = join(repository.commonDir, "objects");
  const borrowed = readIfThere(join(objects, "info/alternates")).split("\n").filter(Boolean);
  return [
    ...named,
    ...["ignore", "attributes"].map((name) => join(homedir(), ".config/git", name)),
    ...borrowed.map((path) => absolute(path, objects)),
  ];
}
