import { appendEvent } from "../../core/events/events.js";
import { oneLine } from "../../core/text/words.js";
import type { Desk } from "../landing/desk.js";
import { runScript, setupHint } from "../supervisor/script.js";
import type { LiveRun } from "./live-run.js";
import { Setback } from "./setback.js";
import { shellOf } from "./shell.js";

/** Runs the task's check and the swarm's, but for those that have already passed on this very tree. */
export async function verify(run: LiveRun, desk?: Desk): Promise<void> {
  if (run.checks.length === 0) return;
  const tree = (await desk?.tree()) ?? null;
  const known = run.submission?.verified;
  const due = run.checks.filter((check) => !(tree && known?.tree === tree && known.checks.includes(check)));
  if (due.length === 0) return;

  for (const check of due) {
    const failure = await run.step("verify", () => runCheck(run, check, tree));
    // Each check sees the commit as it is, and what one leaves behind is no part of the work.
    await desk?.restore();
    if (failure) throw new Setback("verify_failed", `the check \`${oneLine(check, 80)}\` ${failure}`);
  }
  if (run.submission) await run.submit({ ...run.submission, verified: { tree, checks: run.checks } });
}

async function runCheck(run: LiveRun, check: string, tree: string | null): Promise<string | undefined> {
  const at = run.supervision.now();
  const result = await runScript(await shellOf(run, "verify.log"), check);
  const failure = result.failure?.replace(/$/m, setupHint(result));

  const event = {
    runId: run.id,
    taskId: run.task.id,
    at,
    content: check,
    durationMs: run.supervision.now() - at,
    metadata: { tree },
  };
  await run.supervision.write((db) => appendEvent(db, failure ? "check.failed" : "check.passed", event));
  return failure;
}
