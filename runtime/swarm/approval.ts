import { SYSTEM } from "../../core/caller.js";
import { earlierRuns } from "../../core/runs/list.js";
import { explainHeldBack } from "../../core/tasks/held-back.js";
import { getTaskRow } from "../../core/tasks/read.js";
import type { Workspace } from "../../core/workspace.js";
import { findWorktree } from "../folders/worktrees.js";
import { Setback } from "../run/setback.js";
import { loadConfig } from "../settings/config.js";
import type { Settings } from "../settings/options.js";
import { resolveSettings } from "../settings/resolve.js";
import type { SwarmEvent } from "../supervisor/events.js";
import { runWith } from "./start.js";

const FOR_LANDING: ReadonlyArray<keyof Settings> = [
  "verify",
  "verifyTimeoutMs",
  "setup",
  "teardown",
  "copy",
  "spare",
  "worktreeDir",
  "commitMessage",
  "protect",
  "maxFileSize",
  "maxAttempts",
  "retryDelayMs",
  "graceMs",
  "maxMemory",
  "sandbox",
];

/**
 * Lands one task's finished work, as a swarm of one that takes no other. If a running swarm gets to it first,
 * this waits for that. Returns why it did not land, if it did not.
 */
export async function landAlone(
  workspace: Workspace,
  taskId: string,
  onEvent?: (event: SwarmEvent) => void,
): Promise<string | undefined> {
  // How to check and land is taken from the config, and nothing that would choose or limit the work.
  const { worker } = loadConfig(workspace.project);
  const kept = Object.entries(worker).filter(([key]) => FOR_LANDING.includes(key as keyof Settings));
  // Work that was done in a sandbox is checked in one.
  const grant = (await findWorktree(workspace, taskId))?.findFolder()?.note.sandbox;
  const confined = grant && {
    sandbox: true,
    allowRead: grant.read,
    allowWrite: grant.write,
    allowHosts: grant.hosts,
    allowEnv: grant.variables,
  };
  const settings = resolveSettings(Object.fromEntries(kept), {
    ...confined,
    isolation: "none",
    drain: true,
    maxRuns: 1,
  });
  const prepare = (): Promise<never> =>
    Promise.reject(new Setback("stopped", "its branch is gone, so the work must be done again"));
  const executor = { agent: "review", launchesAgents: false, warnings: [], approvedTask: taskId, prepare };

  // Signals are left alone: whoever hosts this call decides what they mean, and a landing survives any.
  await runWith(
    workspace,
    { name: "review", signal: new AbortController().signal, onEvent },
    settings,
    executor,
  );

  return workspace.read(SYSTEM, async (db) => {
    const task = await getTaskRow(db, taskId);
    const [last] = await earlierRuns(db, taskId);
    if (last?.reason === "proposed") return undefined;
    if (task.status === "review") return "it was changed after that, and waits for review again";
    if (task.status === "done") return undefined;
    const hold = await explainHeldBack(db, task);
    return hold ? `it ${hold.wording}` : last?.error_message || undefined;
  });
}
