import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ADD_A_FILE, NEW_REPOSITORY, projectOf } from "./fixtures.js";
import { CLI, type Comparison, medians, run, timeCall, within } from "./measure.js";

const TASKS = 15;
const ALLOWANCE_MS = 100;

const SWARMS = {
  "with no check": ["--exec", ADD_A_FILE],
  "with a check": ["--exec", ADD_A_FILE, "--verify", "true"],
  // It outlasts the sandboxed shell that is kept for tx's own git commands, as any real agent does.
  "of a second, with no check": ["--exec", `sleep 1; ${ADD_A_FILE}`],
};

/** What `--sandbox` adds to each run of a trivial task. */
export async function sandbox(folder: string): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const [which, flags] of Object.entries(SWARMS)) {
    const [outside = 0, inside = 0] = await medians(5, [
      () => timePerRun(join(folder, "home"), flags),
      () => timePerRun(join(folder, "home"), [...flags, "--sandbox"]),
    ]);
    const work = `added to a run ${which}, from ${outside.toFixed(0)} ms to ${inside.toFixed(0)}`;
    comparisons.push(within(ALLOWANCE_MS, work, inside - outside, "ms"));
  }
  return comparisons;
}

async function timePerRun(home: string, flags: readonly string[]): Promise<number> {
  const cwd = join(home, "repository");
  rmSync(home, { recursive: true, force: true });
  mkdirSync(cwd, { recursive: true });
  run("sh", ["-c", NEW_REPOSITORY], cwd);
  // Each waits for the one before, so that no cost is shared in a batch or hidden behind another run.
  const tasks = Array.from({ length: TASKS }, (_, index) => ({
    id: `task-${index}`,
    title: `Task ${index}`,
    blockedBy: index > 0 ? [`task-${index - 1}`] : [],
  }));
  projectOf(cwd, tasks);

  const swarm = [process.execPath, CLI, "worker", "start", "-n", "1", "--drain", ...flags];
  const ms = await timeCall(() => run("env", [`HOME=${home}`, ...swarm], cwd));
  const landed = readdirSync(cwd).filter((name) => name.endsWith(".txt")).length;
  if (landed !== TASKS) throw new Error(`only ${landed} tasks landed`);
  return ms / TASKS;
}
