import { isFinished } from "../../core/changes/change.js";
import { messageOf, toTxError } from "../../core/errors.js";
import { type Outcome, ruleFor } from "../../core/runs/outcome.js";
import type { Slot } from "../../workers/slots.js";
import type { Executor } from "../execute/executor.js";
import type { Destination } from "../landing/destination.js";
import { readReport } from "../landing/report.js";
import type { Route } from "../landing/route.js";
import { copyOutputs } from "../run/copy-out.js";
import { type Evidence, judge } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { pace } from "../supervisor/pace.js";

/** What a swarm gives each of its runs. */
export interface Means {
  executor: Executor;
  /** What launches an agent as a reviewer. */
  reviewer(agent: string): Promise<Executor>;
  destination: Destination;
  /** Lets the run's worker take another task. */
  freeWorker(): void;
}

/**
 * The life of a run: claim → prepare → execute → judge → submit, and then that of its change in the queue.
 * The swarm claims and settles, so that its workers can share commits. This is all that lies between,
 * and it never throws.
 */
export async function performRun(run: LiveRun, means: Means): Promise<Outcome> {
  const { supervision } = run;
  let slot: Slot | undefined;
  let route: Route | undefined;
  const releaseSlot = (): void => {
    slot?.release();
    slot = undefined;
  };

  let outcome: Outcome;
  try {
    if (startsProcesses(run, means)) {
      const { takeSlot } = await import("../../workers/slots.js");
      slot = await pace().then(takeSlot);
    }
    route = await means.destination.routeFor(run, slot);
    outcome = await performSteps(run, means, route, () => {
      releaseSlot();
      means.freeWorker();
    });
  } catch (error) {
    outcome = run.stop.cause ?? fromError(error);
  }

  if (!outcome.hasLanded) await route?.keep(outcome);
  await supervision.sweep(run.id);
  releaseSlot();
  await copyOutputs(supervision, [run]).catch(() => {});

  // A program that fails because it cannot write is not the task's failure.
  const isFailure = ruleFor(outcome).status === "failed" && !outcome.outage;
  return isFailure && means.destination.fullDisk
    ? { reason: "disk_full", message: "the disk is full" }
    : outcome;
}

async function performSteps(
  run: LiveRun,
  { executor, reviewer }: Means,
  route: Route,
  freeWorker: () => void,
): Promise<Outcome> {
  const start = await run.step("prepare", route.prepare);
  if (start.kind === "landed") return start.outcome;

  const objection = start.kind === "review" && (await start.hear(await reviewer(run.assignment.agent)));
  if (objection) return objection;

  let evidence: Evidence | undefined;
  if (start.kind === "work") {
    const execute = await run.step("prepare", () => executor.prepare(run, start.place));
    evidence = await run.step("execute", execute);
    const outcome = judge(evidence);
    if (outcome.reason !== "succeeded") return outcome;
    if (!start.place.folder && !hasChecks(run)) run.stop.letFinish();
  }

  const land = await route.submit(await readReport(run, evidence));
  return land(freeWorker);
}

function hasChecks({ task, supervision }: LiveRun): boolean {
  return Boolean(task.verify || supervision.settings.verify);
}

function startsProcesses(run: LiveRun, { executor, destination }: Means): boolean {
  return (
    executor.launchesAgents ||
    destination.target !== undefined ||
    isFinished(run.assignment.change) ||
    hasChecks(run)
  );
}

function fromError(thrown: unknown): Outcome {
  if (thrown instanceof Setback) return thrown.outcome;

  const error = toTxError(thrown);
  if (error.code === "disk_full" || error.code === "claim_lost" || error.code === "setup_failed")
    return { reason: error.code, message: error.message };
  if (error.code === "agent_unavailable")
    return { reason: error.code, message: `${error.message}; ${error.hint}` };
  return { reason: "internal_error", message: `tx could not run it: ${messageOf(error)}` };
}
