import { writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { newId } from "../core/ids.js";
import type { Project } from "../core/project/locate.js";
import { ensureStateDir } from "../core/project/state-dir.js";
import type { Task } from "../core/tasks/task.js";
import { readEnd } from "../transcripts/files.js";
import { databaseEnvironment } from "../workers/database-access.js";
import { inheritedEnvironment } from "../workers/environment.js";
import { Brood } from "../workers/processes/brood.js";
import { findWorktree } from "./landing/worktrees.js";
import type { Settings } from "./settings/options.js";

const MAX_OUTPUT_BYTES = 64 * 1024;

export interface CheckResult {
  command: string;
  passed: boolean;
  exitCode: number | null;
  timedOut: boolean;
  durationMs: number;
  /** The last 64 KB of its stdout and stderr together. */
  output: string;
}

export interface CheckReport {
  taskId: string;
  /** Where the checks ran: in the task's worktree if it has one. */
  cwd: string;
  passed: boolean;
  checks: CheckResult[];
}

/** Runs checks for a person, outside any run. It changes nothing about the task. */
export async function checkNow(
  project: Project,
  task: Task,
  commands: string[],
  settings: Settings,
): Promise<CheckReport> {
  const worktree = await findWorktree(project, task.id);
  const cwd = worktree?.gitDir ? worktree.cwd : project.root;
  const id = newId("sup");
  const log = join(ensureStateDir(project, "logs"), `${id}.log`);
  const env = { ...inheritedEnvironment(), PWD: cwd, ...databaseEnvironment(project), TX_TASK_ID: task.id };
  const brood = new Brood(id, settings.graceMs);
  const checks: CheckResult[] = [];

  try {
    for (const command of commands) {
      writeFileSync(log, "");
      const began = performance.now();
      const child = await brood.launch(id, {
        program: "/bin/sh",
        args: ["-c", command],
        cwd,
        env,
        stdout: log,
        stderr: log,
      });
      const timedOut = await outlasts(child.exited, settings.verifyTimeoutMs);
      await child.end();

      const { code: exitCode } = await child.exited;
      const { content: output } = readEnd(log, { bytes: MAX_OUTPUT_BYTES });
      checks.push({
        command,
        passed: exitCode === 0 && !timedOut,
        exitCode,
        timedOut,
        durationMs: Math.round(performance.now() - began),
        output,
      });
    }
  } finally {
    await brood.close();
    await rm(log, { force: true });
  }
  return { taskId: task.id, cwd, passed: checks.every(({ passed }) => passed), checks };
}

function outlasts(work: Promise<unknown>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = Number.isFinite(timeoutMs) ? setTimeout(resolve, timeoutMs, true) : undefined;
    void work.then(() => {
      clearTimeout(timer);
      resolve(false);
    });
  });
}
