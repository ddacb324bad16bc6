import { basename } from "node:path";
import { execa } from "execa";
import { messageOf } from "../../core/errors.js";
import type { Project } from "../../core/project/locate.js";
import { buildProfiles, type Profile } from "../../workers/drivers/profile.js";
import { inheritedEnvironment } from "../../workers/environment.js";
import { findProgram } from "../../workers/find-program.js";
import { Git } from "../../workers/git/git.js";
import { probeSandbox } from "../../workers/sandbox/probe.js";
import { grantFor } from "../folders/grant.js";
import { loadConfig } from "../settings/config.js";
import type { Diagnosis } from "./doctor.js";

/** `engines` in package.json and the README give the same. */
export const OLDEST = {
  // Before it, `writeFileSync` ignores `flush`.
  Node: "20.10",
  // For `add --sparse`. Before 2.32 it also ignores GIT_CONFIG_GLOBAL, which keeps agents out of the user's config.
  git: "2.34",
};

/** Says which of Node and git are too old for tx. A git that is missing is not. */
export async function outdatedPrograms(cwd: string): Promise<string[]> {
  const found = { Node: process.versions.node, git: await new Git({ cwd }).ask(["version"]) };

  return (["Node", "git"] as const).flatMap((name) => {
    const version = versionIn(found[name] ?? "");
    return version && isBefore(version, OLDEST[name])
      ? `${name} is ${version}, and tx needs ${OLDEST[name]} or later`
      : [];
  });
}

/** Asks only for versions, so whether an agent is logged in is not known. */
export function listPrograms(project: Project): Promise<Diagnosis[]> {
  const tools = [
    describe(project, "git", findProgram("git", project.root), ["--version"]),
    describe(project, "tmux", findProgram("tmux", project.root), ["-V"]),
    trySandbox(project),
  ];
  return Promise.all([...tools, ...profilesOf(project).map((profile) => describeAgent(project, profile))]);
}

/** That none can start is a problem only where a config asks for one. */
async function trySandbox(project: Project): Promise<Diagnosis> {
  const name = "sandbox";
  try {
    const obstacle = await probeSandbox(await grantFor(project, {}));
    if (!obstacle) return { name, status: "ok", message: "it starts" };
    const status = loadConfig(project).worker.sandbox ? "problem" : "absent";
    return { name, status, message: `it cannot start: ${obstacle.message}`, hint: obstacle.hint };
  } catch (error) {
    return { name, status: "absent", message: `it was not tried: ${messageOf(error).split("\n", 1)[0]}` };
  }
}

function profilesOf(project: Project): Profile[] {
  try {
    return [...buildProfiles(loadConfig(project).agents).values()];
  } catch {
    // A broken config is a finding of its own.
    return [...buildProfiles({}).values()];
  }
}

async function describeAgent(project: Project, { name, command, env, driver }: Profile): Promise<Diagnosis> {
  const path = findProgram(command, project.root, env.PATH);
  const { program } = driver ?? {};
  // Any other program might take `--version` for a task.
  if (path && basename(path) !== program?.command) return { name, status: "ok", message: path };

  const found = await describe(project, name, path, ["--version"]);
  const version = found.status === "ok" && versionIn(found.message);
  if (!version || !program || !isBefore(program.tested, version)) return found;
  return {
    ...found,
    status: "warning",
    message: `${found.message}, newer than any that tx was tested with`,
    hint: `if it misbehaves, \`npm install -g ${program.package}@${program.tested}\``,
  };
}

async function describe(
  { root }: Project,
  name: string,
  path: string | undefined,
  args: string[],
): Promise<Diagnosis> {
  if (!path) return { name, status: "absent", message: "not found on the PATH" };

  const { failed, stdout, stderr } = await execa(path, args, {
    cwd: root,
    env: inheritedEnvironment(),
    extendEnv: false,
    stdin: "ignore",
    reject: false,
    timeout: 30_000,
  });
  return failed
    ? { name, status: "warning", message: `${path} does not run: ${stderr.split("\n", 1)[0]}` }
    : { name, status: "ok", message: (stdout || stderr).split("\n", 1)[0] ?? "" };
}

function versionIn(text: string): string | undefined {
  return /\d+(\.\d+)+/.exec(text)?.[0];
}

function isBefore(version: string, other: string): boolean {
  return version.localeCompare(other, "en", { numeric: true }) < 0;
}
