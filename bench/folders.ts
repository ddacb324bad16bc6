import { appendFileSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { releaseFolder, removeFolder } from "../runtime/folders/remove.js";
import { setUp } from "../runtime/folders/set-up.js";
import type { Folder } from "../workers/folders/folder.js";
import { ensureHome } from "../workers/folders/home.js";
import { readIfThere } from "../workers/git/files.js";
import { findRepository } from "../workers/git/repository.js";
import { Children } from "../workers/processes/children.js";
import { Worktree } from "../workers/worktrees/worktree.js";
import { fillWithSources, LARGE_REPOSITORY } from "./fixtures.js";
import { type Comparison, medians, run, timeCall } from "./measure.js";

const FILES = 20_000;
const TAGS = 2000;
/** Between one use of a folder and the next. */
const CHANGED = 20;
const ROUNDS = 5;

const INSTALL = "mkdir node_modules && cd node_modules && seq 10000 | xargs touch";

const ADD_TAGS = `seq ${TAGS} | sed 's|.*|create refs/tags/v& HEAD|' | git update-ref --stdin && git pack-refs --all`;

/** What a task's folder costs in a large repository, beside a linked worktree. */
export async function folders(scratch: string): Promise<Comparison[]> {
  const cwd = join(scratch, "repository");
  const sources = fillWithSources(cwd, FILES);
  run("sh", ["-c", `${LARGE_REPOSITORY} && ${ADD_TAGS}`], cwd);

  const repository = await findRepository(cwd);
  if (typeof repository === "string") throw new Error(repository);
  const { git } = repository;
  const children = new Children("bench", { graceMs: 0 });
  const shell = {
    children,
    owner: "bench",
    env: () => process.env,
    log: join(scratch, "log"),
    timeoutMs: 60_000,
  };
  let tasks = 0;

  const prepare = async (place: string, setup: string): Promise<Folder> => {
    const worktree = new Worktree(repository, `task-${tasks++}`, { branch: "main" });
    const home = ensureHome(repository, join(scratch, place));
    const folder = await worktree.checkOut(home, await git.run(["rev-parse", "main"]));
    const failure = await setUp(
      folder,
      { setup, installed: [], warn: console.warn },
      { ...shell, cwd: folder.cwd },
    );
    if (failure) throw new Error(failure);
    return folder;
  };

  const linked = (measure: typeof timeCall) => async (): Promise<number> => {
    const ms = await measure(() => git.run(["worktree", "add", "--quiet", "--detach", "../linked"]));
    await git.run(["worktree", "remove", "--force", "../linked"]);
    return ms;
  };

  let used = await prepare("reused", INSTALL);
  const reuse = async (): Promise<number> => {
    for (const path of sources.slice(0, CHANGED)) appendFileSync(path, "// More\n");
    await git.run(["commit", "--quiet", "--all", "--message=More"]);
    writeFileSync(join(used.path, "left-behind"), "");
    return timeCall(async () => {
      await releaseFolder(used, 1, console.warn);
      used = await prepare("reused", INSTALL);
    });
  };

  const make = async (): Promise<number> => {
    const before = cpuSoFar();
    const folder = await prepare("new", "");
    const ms = cpuSoFar() - before;
    await removeFolder(folder.holding, console.warn);
    return ms;
  };

  const compare = async (work: string, limit: number, ...samplers: Array<() => Promise<number>>) => {
    const [baselineMeasured = 0, measured = 0] = await medians(ROUNDS, samplers);
    return { work, measured, baseline: "git worktree add", baselineMeasured, unit: "ms", limit };
  };

  try {
    const reused = await compare(
      `clearing and reusing a folder of ${FILES} files`,
      1,
      linked(timeCall),
      reuse,
    );
    if (existsSync("/proc/self/stat"))
      return [reused, await compare(`CPU for a new folder of ${FILES} files`, 1.5, linked(cpuOfCall), make)];
    console.log("CPU for a new folder: skipped, since only Linux tells what running children have used");
    return [reused];
  } finally {
    await children.close();
  }
}

async function cpuOfCall(work: () => unknown): Promise<number> {
  const before = cpuSoFar();
  await work();
  return cpuSoFar() - before;
}

/** The milliseconds used by this process, by the shells that run its git, and by all that either has waited for. */
function cpuSoFar(): number {
  const own = String(process.pid);
  const ticks = readdirSync("/proc").flatMap((pid) => {
    const fields = /^\d+$/.test(pid)
      ? (readIfThere(`/proc/${pid}/stat`).split(") ").at(-1) ?? "").split(" ")
      : [];
    return pid === own || fields[1] === own ? fields.slice(11, 15) : [];
  });
  return ticks.reduce((sum, found) => sum + 10 * Number(found), 0);
}
