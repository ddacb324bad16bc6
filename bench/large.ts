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
  const cwd = join(home, "repository");
  fillWithSources(cwd, FILES);
  addPackages(home, cwd);
  run("sh", ["-c", LARGE_REPOSITORY], cwd);

  const landedSoFar = (): number =>
    run("git", ["ls-tree", "--name-only", "main"], cwd).match(/\.txt$/gm)?.length ?? 0;
  const perTask = async (tasks: number, command: string[]): Promise<number> => {
    const before = landedSoFar();
    const ms = await timeCall(() => run("env", [`HOME=${home}`, ...command], cwd));
    const landed = landedSoFar() - before;
    if (landed !== tasks) throw new Error(`only ${landed} tasks landed`);
    return ms / tasks;
  };

  // Each swarm has a state folder of its own, and so starts with no folder to reuse.
  const swarm = (name: string, ...flags: string[]): Promise<number> => {
    projectOf(
      cwd,
      Array.from({ length: TASKS }, (_, index) => ({ id: `${name}-${index}`, title: `Task ${index}` })),
    );
    const start = [process.execPath, CLI, "worker", "start", "-n", "1", "--drain", "--exec", AGENT];
    return perTask(TASKS, [`XDG_STATE_HOME=${join(home, name)}`, ...start, ...flags]);
  };

  const baselineMeasured = await perTask(TASKS_BY_HAND, ["sh", "-ec", BY_HAND, AGENT]);
  const unchecked = await swarm("unchecked");
  const checked = await swarm("checked", "--verify", IS_INSTALLED);
  // Node takes several times as long to delete so many files.
  run("sh", ["-c", "printf '%s\\n' ./* | xargs -n 1 -P 4 rm -rf"], home);

  const work = `each of ${TASKS} tasks, with ${FILES} files and npm ci`;
  const common = { baseline: "a shell loop", baselineMeasured, unit: "ms" };
  return [
    { work, measured: unchecked, ...common, limit: 0.5 },
    // A check takes a second checkout of each change, which the loop does without.
    { work: `${work} and a check`, measured: checked, ...common, limit: 1 },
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
