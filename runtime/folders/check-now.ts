import { rm } from "node:fs/promises";
import { join } from "node:path";
import { newId } from "../../core/ids.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { Workspace } from "../../core/workspace.js";
import { readEnd } from "../../transcripts/files.js";
import { databaseEnvironment } from "../../workers/database-access.js";
import { inheritedEnvironment } from "../../workers/environment.js";
import { Children } from "../../workers/processes/children.js";
import { takeSlot } from "../../workers/slots.js";
import type { Settings } from "../settings/options.js";
import { runScript } from "../supervisor/script.js";
import { environmentIn } from "./environment.js";
import { findWorktree } from "./worktrees.js";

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

/** Runs checks for a person, outside any run. It changes nothing about the task, if they are a task's. */
export async function checkNow(
  workspace: Workspace,
  taskId: string | undefined,
  commands: string[],
  settings: Settings,
): Promise<Omit<CheckReport, "taskId">> {
  const { project } = workspace;
  const folder = taskId ? (await findWorktree(workspace, taskId))?.findFolder() : undefined;
  const place = { cwd: folder?.cwd ?? project.root, folder, slot: await takeSlot() };
  const owner = newId("sup");
  const log = join(ensureStateDir(project, "logs"), `${owner}.log`);
  const given = { ...inheritedEnvironment(), ...databaseEnvironment(project), TX_TASK_ID: taskId };
  const env = () => environmentIn(project, place, given, () => {});
  const children = new Children(owner, settings);
  const shell = {
    children,
    owner,
    cwd: place.cwd,
    env,
    enclosure: folder?.enclosure,
    log,
    timeoutMs: settings.verifyTimeoutMs,
  };
  const checks: CheckResult[] = [];

  try {
    for (const command of commands) {
      const { failure, from, ...result } = await runScript(shell, command);
      const { content: output } = readEnd(log, { bytes: MAX_OUTPUT_BYTES, from });
      checks.push({ command, passed: !failure, ...result, output });
    }
  } finally {
    place.slot.release();
    await Promise.all([children.close(), rm(log, { force: true })]);
  }
  return { cwd: place.cwd, passed: checks.every(({ passed }) => passed), checks };
}
