import { messageOf, toTxError } from "../core/errors.js";
import type { Outcome } from "../core/runs/outcome.js";
import { ruleFor } from "../core/runs/outcome.js";
import { isDiskFull } from "./disk.js";
import type { Executor } from "./execute/executor.js";
import { judge } from "./judge.js";
import type { LiveRun } from "./live-run.js";
import { verify } from "./verify.js";

/**
 * The life of a run: claim → prepare → execute → judge → verify → settle.
 * The swarm claims and settles, so that its workers can share commits. This is all that lies between,
 * and it never throws.
 */
export async function performRun(run: LiveRun, executor: Executor): Promise<Outcome> {
  const outcome = await performSteps(run, executor).catch(fromError);

  // A program that fails because it cannot write is not the task's failure.
  const isCharged = ruleFor(outcome).effect === "spend" || outcome.reason === "setup_failed";
  if (isCharged && !run.cause && isDiskFull(run.cwd))
    return { reason: "disk_full", message: "the disk is full" };
  return outcome;
}

async function performSteps(run: LiveRun, executor: Executor): Promise<Outcome> {
  const execute = await run.step("prepare", () => executor.prepare(run));
  if (run.cause) return run.cause;

  const outcome = judge(await run.step("execute", execute));
  if (outcome.reason !== "succeeded") return outcome;

  return (await verify(run)) ?? outcome;
}

function fromError(thrown: unknown): Outcome {
  const error = toTxError(thrown);
  if (error.code === "disk_full") return { reason: "disk_full", message: error.message };
  if (error.code === "agent_unavailable")
    return { reason: error.code, message: `${error.message}; ${error.hint}` };
  return { reason: "setup_failed", message: `tx could not run it: ${messageOf(error)}` };
}
