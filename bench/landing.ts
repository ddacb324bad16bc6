import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ADD_A_FILE, NEW_REPOSITORY, projectOf } from "./fixtures.js";
import { CLI, type Comparison, medians, run, runNode, timeCall } from "./measure.js";

const TASKS = 50;

const BY_HAND = `for TX_TASK_ID in $(seq ${TASKS}); do
  export TX_TASK_ID
  git worktree add -q -b "tx/$TX_TASK_ID" ".tx/$TX_TASK_ID" main
  (cd ".tx/$TX_TASK_ID"; sh -c '${ADD_A_FILE}'; git add --all; git commit -q -m "Task $TX_TASK_ID"; git rebase -q main)
  git merge -q --ff-only "tx/$TX_TASK_ID"
  git worktree remove ".tx/$TX_TASK_ID"
  git branch -q -d "tx/$TX_TASK_ID"
done`;

/** How long one worker takes to land tasks that each add a file, beside the git commands that a person would type. */
export async function landing(folder: string): Promise<Comparison[]> {
  const cwd = join(folder, "repository");
  const tasks = Array.from({ length: TASKS }, (_, index) => ({ title: `Task ${index}` }));

  const afresh = (land: () => unknown) => async (): Promise<number> => {
    rmSync(cwd, { recursive: true, force: true });
    mkdirSync(cwd);
    run("sh", ["-c", NEW_REPOSITORY], cwd);
    projectOf(cwd, tasks);

    const ms = await timeCall(land);
    const landed = readdirSync(cwd).filter((name) => name.endsWith(".txt")).length;
    if (landed !== TASKS) throw new Error(`only ${landed} tasks landed`);
    return ms;
  };

  const [baselineMeasured = 0, measured = 0] = await medians(5, [
    afresh(() => run("sh", ["-ec", BY_HAND], cwd)),
    afresh(() => runNode([CLI, "worker", "start", "-n", "1", "--drain", "--exec", ADD_A_FILE], cwd)),
  ]);
  const work = `landing ${TASKS} one-file tasks`;
  return [{ work, measured, baseline: "git in a shell loop", baselineMeasured, unit: "ms", limit: 1.5 }];
}
