import { awaitsReviewer, type ChangeRow, moveChange, openChangesOf } from "../changes/change.js";
import { releaseLandingLocks } from "../changes/lock.js";
import { appendEvents } from "../events/events.js";
import { openQuestionOf } from "../people/questions.js";
import { linkedTasks } from "../pins/gating.js";
import { linkDecisionsToCommit } from "../specs/decisions.js";
import { byId, column, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { endProbes, pauseAgent } from "../swarms/pauses.js";
import { taskStates } from "../tasks/read.js";
import { type Finish, markAllDone } from "../tasks/status.js";
import type { TaskStatus } from "../tasks/task.js";
import { oneLine } from "../text/words.js";
import { SECOND } from "../time.js";
import { together } from "../together.js";
import { leaveOpen, type RetryPolicy, refundAttempts, settleChange } from "./consequences.js";
import { type Outcome, ruleFor } from "./outcome.js";
import { factColumns, type RunFacts, type RunRow, recordFacts } from "./run.js";

const COLUMNS = [
  "id",
  "task_id",
  "agent",
  "is_review",
  "status",
  "reason",
  "error_message",
  "stop_reason",
  "stop_message",
  "summary",
  "result",
] as const;

const LANDED: Outcome = { reason: "succeeded", message: "landed", hasLanded: true };

type RunState = Pick<RunRow, (typeof COLUMNS)[number]>;

/** What a supervisor knows of a run that is over. */
export interface Ending {
  runId: string;
  outcome: Outcome;
  facts: RunFacts;
  /** Its agent had an answer from the model. */
  wasAnswered?: boolean;
}

/** How a run ended, and what became of its task. */
export interface Settlement {
  outcome: Outcome;
  /** Null when the task has been deleted. */
  taskStatus: TaskStatus | null;
  retryAt: number | null;
  unblocked: string[];
  /** Set when this run paused its agent. */
  pause?: { resumeAt: number; strikes: number };
  /** Set when it asked a question that still waits: the answers that it offers. */
  choices?: string[];
}

interface Case extends Ending, Pick<Settlement, "pause" | "choices"> {
  run: RunState;
  hadClaim: boolean;
  /** Whatever outranks its outcome, its change is on the target. */
  hasLanded?: boolean;
  isDone: boolean;
}

/**
 * Closes runs, releases their claims, moves their tasks and wakes the dependents. Every supervised run ends
 * here, once: a second call only adds facts. Runs that succeed together share the same few statements.
 */
export async function settleRuns(
  db: Db,
  endings: readonly Ending[],
  policy: RetryPolicy,
): Promise<Settlement[]> {
  const cases = await releaseClaims(db, endings);
  const open = cases.filter(({ run }) => run.status === "running");
  for (const { run, facts } of cases) if (run.status !== "running") await recordFacts(db, run.id, facts);

  await closeRuns(db, open);
  await releaseLandingLocks(db, idsOf(open));
  await updatePauses(db, open, policy);
  for (const { run, facts } of open)
    if (facts.commit && run.task_id) await linkDecisionsToCommit(db, run.task_id, facts.commit);

  for (const one of cases) if (one.outcome.reason === "asked") one.choices = await choicesOf(db, one.run);

  const ready = [...(await settleTasks(db, open, policy))];
  for (const { run, outcome, pause } of open) {
    if (!outcome.outage?.sharedWith) continue;
    // They wait a little past the pause, so that another task probes, in case the fault is theirs after all.
    const retryAt = pause ? pause.resumeAt + SECOND : null;
    await refundAttempts(db, outcome.outage.sharedWith, retryAt);
    if (run.task_id) await updateRow(db, "tasks", run.task_id, { retry_at: retryAt });
  }
  const undone = byId(await taskStates(db, taskIdsOf(cases.filter(({ isDone }) => !isDone))));
  return cases.map(({ run, outcome, pause, choices, isDone }) => ({
    outcome,
    taskStatus: isDone ? "done" : (undone.get(run.task_id)?.status ?? null),
    retryAt: undone.get(run.task_id)?.retry_at ?? null,
    unblocked: ready.filter(([, cause]) => isDone && cause === run.task_id).map(([id]) => id),
    pause,
    choices,
  }));
}

export async function closeRuns(
  db: Db,
  ended: ReadonlyArray<{ run: Pick<RunRow, "id" | "task_id">; outcome: Outcome; facts: RunFacts }>,
): Promise<void> {
  const rows = ended.map(({ run, outcome, facts }) => {
    const { status } = ruleFor(outcome);
    const message = status === "completed" ? null : outcome.message;
    const closing = { id: run.id, status, reason: outcome.reason, error_message: message, ended_at: db.now };
    return Object.assign(factColumns(facts), closing);
  });
  await db.update("runs", rows);
  await appendEvents(
    db,
    "run.ended",
    ended.map(({ run, outcome }) => ({ taskId: run.task_id, runId: run.id, content: outcome.reason })),
  );
}

async function releaseClaims(db: Db, endings: readonly Ending[]): Promise<Case[]> {
  const runIds = idsOf(endings);
  const [released, runs] = await together([
    column(db, "DELETE FROM claims WHERE run_id IN :runIds RETURNING run_id", { runIds }),
    db.all<RunState>(`SELECT ${COLUMNS} FROM runs WHERE id IN :runIds`, { runIds }).then(byId),
  ]);

  return endings.map(({ runId, outcome: judged, facts, wasAnswered }) => {
    const [run, hadClaim] = [runs.get(runId) as RunState, released.includes(runId)];
    const outcome = finalOutcome(run, judged, hadClaim);
    return { runId, outcome, facts, wasAnswered, run, hadClaim, hasLanded: judged.hasLanded, isDone: false };
  });
}

/** A stop that was asked for earlier outranks the outcome given, unless the work has landed. */
function finalOutcome(run: RunState, judged: Outcome, hadClaim: boolean): Outcome {
  if (run.status !== "running")
    return { reason: run.reason ?? judged.reason, message: run.error_message ?? "" };
  if (!run.stop_reason || run.stop_reason === judged.reason || (hadClaim && judged.hasLanded)) return judged;
  return { reason: run.stop_reason, message: run.stop_message ?? "" };
}

async function updatePauses(db: Db, cases: Case[], policy: RetryPolicy): Promise<void> {
  // A probe that was turned away again stays the probe, which is what lengthens the pause.
  const probes = cases.flatMap(({ runId, outcome, wasAnswered = false }) =>
    outcome.outage && !wasAnswered
      ? []
      : { runId, wasAnswered: wasAnswered || outcome.reason === "succeeded" },
  );
  await endProbes(db, probes);
  for (const one of cases)
    if (one.outcome.outage) one.pause = await pauseAgent(db, one.run, one.outcome, policy.retryDelayMs);
}

/** Returns each task that became ready, with the one whose completion made it so. */
async function settleTasks(db: Db, cases: Case[], policy: RetryPolicy): Promise<Map<string, string>> {
  const [tasks, linked, changes] = await together([
    taskStates(db, taskIdsOf(cases)).then(byId),
    linkedTasks(db),
    openChangesOf(db, taskIdsOf(cases)),
  ]);
  const finishes: Finish[] = [];

  for (const one of cases) {
    const { run, facts, hadClaim } = one;
    const task = tasks.get(run.task_id);
    if (task?.run_id !== run.id) continue;

    const { change, outcome } = await holdUnreviewed(
      db,
      changes.find(({ task_id }) => task_id === task.id),
      one,
    );
    if (change) await settleChange(db, change, one.hasLanded ? LANDED : outcome);

    const isFree = !linked.has(task.id) && task.open_blockers + task.open_children === 0;
    one.isDone = hadClaim && isFree && ruleFor(outcome).effect === "complete";
    if (one.isDone) {
      const [summary, result] = [facts.summary ?? run.summary, facts.result ?? run.result];
      finishes.push({ task, summary, result, isSettled: true });
      continue;
    }

    const crashes = outcome.reason === "orphaned" ? task.crashes + 1 : 0;
    await updateRow(db, "tasks", task.id, { run_id: null, crashes });
    if (hadClaim)
      await leaveOpen(db, { ...task, crashes }, outcome, policy, { gate: linked.get(task.id), change });
  }
  return markAllDone(db, finishes);
}

async function choicesOf(db: Db, { task_id: taskId }: RunState): Promise<string[] | undefined> {
  const question = taskId && (await openQuestionOf(db, taskId));
  return question ? JSON.parse(question.choices) : undefined;
}

/** A reviewer's own failure is no fault of the work, which goes to a person. */
async function holdUnreviewed(
  db: Db,
  change: ChangeRow | undefined,
  { run, outcome }: Case,
): Promise<{ change?: ChangeRow; outcome: Outcome }> {
  if (!run.is_review || !awaitsReviewer(change) || ruleFor(outcome).effect !== "spend")
    return { change, outcome };
  const findings = `${run.agent} gave no verdict: ${oneLine(outcome.message.split("\n", 1)[0] ?? "", 200)}`;
  return {
    change: await moveChange(db, change, change.state, { findings }),
    outcome: { reason: "held", message: `its work is held: ${findings}` },
  };
}

function idsOf(endings: readonly Ending[]): string[] {
  return endings.map(({ runId }) => runId);
}

function taskIdsOf(cases: readonly Case[]): string[] {
  return cases.flatMap(({ run }) => run.task_id ?? []);
}
