import { messageOf, toTxError } from "../../core/errors.js";
import { type Outcome, ruleFor } from "../../core/runs/outcome.js";
import type { Executor } from "../execute/executor.js";
import type { Desk } from "../landing/desk.js";
import type { Site } from "../landing/site.js";
import { isDiskFull } from "../supervisor/disk.js";
import { copyOutputs } from "../trace/copy-out.js";
import { judge, SUCCEEDED } from "./judge.js";
import type { LiveRun } from "./live-run.js";
import { Setback } from "./setback.js";
import { submit } from "./submit.js";
import { verify } from "./verify.js";

/**
 * The life of a run: claim → prepare → execute → judge → verify → land → settle.
 * The swarm claims and settles, so that its workers can share commits. This is all that lies between,
 * and it never throws.
 */
export async function performRun(run: LiveRun, executor: Executor, site: Site): Promise<Outcome> {
  // There is no desk when agents work in place.
  const opening = run.step("prepare", async () => {
    if (
      executor.launchesAgents ||
      site.target ||
      run.submission ||
      run.task.verify ||
      run.supervision.settings.verify
    )
      run.place = { ...run.place, slot: await (await import("../../workers/slots.js")).takeSlot() };
    return site.deskFor(run);
  });
  const outcome = await opening
    .then((desk) => performSteps(run, executor, desk))
    .catch((error: unknown) => run.cause ?? fromError(error));

  // What other hosts need, in order to go on with the task and to show the run.
  if (!outcome.hasLanded) await (await opening.catch(() => undefined))?.share();
  await run.supervision.sweep(run.id);
  run.place.slot?.release();
  await copyOutputs(run.supervision, [run]).catch(() => {});

  // A program that fails because it cannot write is not the task's failure.
  const isFailure = ruleFor(outcome).status === "failed" && !outcome.outage;
  return isFailure && isDiskFull(site.root) ? { reason: "disk_full", message: "the disk is full" } : outcome;
}

async function performSteps(run: LiveRun, executor: Executor, desk?: Desk): Promise<Outcome> {
  if (desk?.hasLanded) return desk.finish();

  if (!run.submission) {
    const execute = await run.step("prepare", () => executor.prepare(run));
    const outcome = judge(await run.step("execute", execute));
    if (outcome.reason !== "succeeded") return outcome;
    run.isAllButDone = !desk && !run.task.verify && !run.supervision.settings.verify;
  }

  await submit(run, desk);
  await verify(run, desk);
  if (run.submission?.review === "needed") return { reason: "review", message: "it waits for review" };

  return desk ? desk.land() : (run.cause ?? SUCCEEDED);
}

function fromError(thrown: unknown): Outcome {
  if (thrown instanceof Setback) return thrown.outcome;

  const error = toTxError(thrown);
  if (error.code === "disk_full" || error.code === "claim_lost")
    return { reason: error.code, message: error.message };
  if (error.code === "agent_unavailable")
    return { reason: error.code, message: `${error.message}; ${error.hint}` };
  return { reason: "internal_error", message: `tx could not run it: ${messageOf(error)}` };
}
