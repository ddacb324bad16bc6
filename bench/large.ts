import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ADD_A_FILE, fillWithSources, LARGE_REPOSITORY, projectOf } from "./fixtures.js";
import { CLI, type Comparison, run, timeCall } from "./measure.js";

const FILES = 20_000;
const PACKAGES = 30;
const FILES_PER_PACKAGE = 100;
const TASKS = 20;
/** The loop does the same for every task, so fewer tell its time. */
const TASKS_BY_HAND = 5;

/** It is not charged for removing its worktrees. */
const BY_HAND = `for TX_TASK_ID in $(seq ${TASKS_BY_HAND}); do
  export TX_TASK_ID
  git worktree add -q -b "tx/$TX_TASK_ID" "../worktrees/$TX_TASK_ID" main
  (cd "../worktrees/$TX_TASK_ID"; npm ci; sh -c "$0"; git add --all; git commit -q -m "Task $TX_TASK_ID")
  git merge -q --ff-only "tx/$TX_TASK_ID"
done`;

/** It takes no time, and fails where the packages are missing. */
const IS_INSTALLED = `test -f node_modules/package-${PACKAGES - 1}/package.json`;
const AGENT = `${IS_INSTALLED} && ${ADD_A_FILE}`;

/** What each task costs in a large repository with packages to install, its share of the new folders included. */
export async function large(home: string): Promise<Comparison[]> {
  const origin = join(home, "origin");
  fillWithSources(origin, FILES);
  addPackages(home, origin);
  run("sh", ["-c", LARGE_REPOSITORY], origin);

  const perTask = async (name: string, tasks: number, command: string[]): Promise<number> => {
    const cwd = join(home, name);
    const identity = ["--config", "user.name=Bench", "--config", "user.email=bench@example.com"];
    run("git", ["clone", "--quiet", ...identity, origin, cwd], home);
    projectOf(
      cwd,
      Array.from({ length: tasks }, (_, index) => ({ title: `Task ${index}` })),
    );

    const ms = await timeCall(() => run("env", [`HOME=${home}`, ...command], cwd));
    const landed = run("git", ["ls-tree", "--name-only", "main"], cwd).match(/\.txt$/gm)?.length;
    if (landed !== tasks) throw new Error(`only ${landed ?? 0} tasks landed`);
    return ms / tasks;
  };

  const swarm = [process.execPath, CLI, "worker", "start", "-n", "1", "--drain", "--exec", AGENT];
  const baselineMeasured = await perTask("by-hand", TASKS_BY_HAND, ["sh", "-ec", BY_HAND, AGENT]);
  const common = { baseline: "a shell loop", baselineMeasured, unit: "ms", limit: 0.5 };
  const work = `each of ${TASKS} tasks, with ${FILES} files and npm ci`;
  const unchecked = await perTask("unchecked", TASKS, swarm);
  const checked = await perTask("checked", TASKS, [...swarm, "--verify", IS_INSTALLED]);
  // Node takes several times as long to delete so many files.
  run("sh", ["-c", "rm -rf ./* .local"], home);
  return [
    { work, measured: unchecked, ...common },
    { work: `${work} and a check`, measured: checked, ...common },
  ];
}

/** Gives a project dependencies that are tarballs among its own files, and leaves them in npm's cache. */
function addPackages(home: string, project: string): void {
  mkdirSync(join(project, "tarballs"));
  const dependencies: Record<string, string> = {};
  for (let index = 0; index < PACKAGES; index++) {
    const name = `package-${index}`;
    const source = join(home, "sources", name);
    fillWithSources(join(source, "package"), FILES_PER_PACKAGE, 10);
    writeFileSync(join(source, "package/package.json"), JSON.stringify({ name, version: "1.0.0" }));
    run("tar", ["-czf", join(project, `tarballs/${name}.tgz`), "package"], source);
    dependencies[name] = `file:tarballs/${name}.tgz`;
  }

  writeFileSync(join(project, "package.json"), JSON.stringify({ name: "large", dependencies }));
  writeFileSync(join(project, ".npmrc"), "offline=true\naudit=false\nfund=false\nupdate-notifier=false\n");
  run("env", [`HOME=${home}`, "npm", "install", "--package-lock-only"], project);
}
