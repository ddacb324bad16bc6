import { execFileSync } from "node:child_process";
import { basename, join } from "node:path";
import { expect } from "vitest";
import { namesIn } from "../../workers/git/files.js";
import { gitProject } from "./git-project.js";

/** Adds to a project what the tests of tasks' folders need. */
function withFolders(project) {
  const place = join(project.home, ".local/state/tx/worktrees");

  /** Starts draining, with one attempt for each task unless the flags allow more. */
  const begin = (agent, ...flags) =>
    project.swarm("--drain", "--max-attempts", "1", ...flags, "--exec", scriptOf(agent));

  return {
    ...project,
    begin,
    work: (...args) => begin(...args).ended,
    /** The same, and every task must end done. Returns the swarm's notices and warnings, one on each line. */
    async finish(...args) {
      const ended = await begin(...args).ended;
      const tasks = await project.json("list");
      const open = tasks.filter(({ status }) => status !== "done");
      expect(tasks, ended.stderr).not.toEqual([]);
      expect(open.map(({ title, statusReason }) => `${title}: ${statusReason}${ended.stderr}`)).toEqual([]);
      return noticesOf(ended);
    },
    /** Adds tasks, each of which waits for the one before. */
    async chain(...titles) {
      const ids = [];
      for (const title of titles) ids.push(await project.add(title, { blockedBy: ids.slice(-1) }));
      return ids;
    },
    /** Runs a script as the user. */
    sh: (script, cwd = project.dir) =>
      execFileSync("sh", ["-ec", script], {
        cwd,
        env: project.env,
        encoding: "utf8",
        stdio: "pipe",
      }).trimEnd(),
    onMain: (path) => project.git("show", `main:${path}`),
    /** Puts a shell script on the PATH of all that the project runs. */
    program(name, script) {
      project.write(`../bin/${name}`, `#!/bin/sh\n${script}\n`, 0o755);
      project.env.PATH = `${project.base}/bin:${project.env.PATH}`;
    },
    /** The tasks' folders of every project in the default place, idle or not. */
    taskFolders: () =>
      namesIn(place)
        .flatMap((home) => namesIn(join(place, home)).map((name) => join(place, home, name)))
        .filter((path) => /^task-\d+$/.test(basename(path))),
  };
}

export function folderProject(files, options) {
  return withFolders(gitProject(files, options));
}

/** The same project's helpers, for one in another folder that shares its home. It has no client. */
export function projectAt(project, dir) {
  const start = (args) => project.start(args, { cwd: dir });
  return withFolders({
    ...project,
    dir,
    client: undefined,
    swarm: (...args) => start(["worker", "start", "--json", "--retry-delay", "10ms", ...args]),
    git: (...args) =>
      execFileSync("git", args, { cwd: dir, env: project.env, encoding: "utf8", stdio: "pipe" }).trimEnd(),
    tx: (...args) => start(args).ended,
    async json(...args) {
      const { code, stdout, stderr } = await start([...args, "--json"]).ended;
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    },
  });
}

export function noticesOf(swarm) {
  return swarm
    .events()
    .flatMap(({ type, message, warnings = [] }) => (type === "notice" ? message : warnings))
    .join("\n");
}

/** An agent is a script, or a script for each title. It stops at the first command that fails. */
function scriptOf(agent) {
  if (typeof agent === "string") return `set -e\n${agent}`;
  const cases = Object.entries(agent).map(([title, script]) => `${title})\n${script}\n;;`);
  return `set -e\ncase "$TX_TASK_TITLE" in\n${cases.join("\n")}\nesac`;
}
