import { awaitsReviewer, type ChangeRow, isFinished, openChangesOf } from "../changes/change.js";
import { acquireClaims, dropOffers } from "../claims/claim.js";
import { applyElapsedTime, type Candidate, offeredTasks, pickTasks, type Scope } from "../claims/pick.js";
import { appendEvents } from "../events/events.js";
import { neighbouringIds } from "../ids.js";
import { byId } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { listPauses, startProbe } from "../swarms/pauses.js";
import { getTasks } from "../tasks/read.js";
import type { Task } from "../tasks/task.js";
import { together } from "../together.js";

export interface StartRequest extends Scope {
  supervisorId: string;
  host: string;
  leaseMs: number;
  /** The agent for tasks that name none. */
  agent: string;
  /** Those that take such tasks while it is paused, in order. */
  fallbacks?: readonly string[];
  /** Whether a task's own agent is used. A hook runs every task itself. */
  honoursTaskAgent: boolean;
}

/** A claimed task, and the run that was opened for it. */
export interface Assignment {
  runId: string;
  workerId: string;
  task: Task;
  agent: string;
  attempt: number;
  /** This run finds out whether a paused agent works again. */
  isProbe: boolean;
  /** Its agent is to judge the task's change, and not to work on it. */
  isReview: boolean;
  /** The task's open change. If that is finished, this run has only to land it. */
  change?: ChangeRow;
  /** When the task was last changed, before this claim. */
  idleSince: number;
}

type Plan = Omit<Assignment, "task"> & { taskId: string };

/** Gives each idle worker the best runnable task, opening its run and starting its lease. */
export async function startRuns(
  db: Db,
  request: StartRequest,
  idle: readonly string[],
): Promise<Assignment[]> {
  await applyElapsedTime(db);
  // A task can be handed to one worker by its id, or to any of a hook's workers by their name.
  const [pauses, offers] = await together([listPauses(db), offeredTasks(db, [...idle, request.agent])]);
  const due = new Set(pauses.filter((pause) => pause.isDue).map((pause) => pause.agent));
  const paused = pauses.filter((pause) => !pause.isDue).map((pause) => pause.agent);

  const standIn = (): string =>
    [request.agent, ...(request.fallbacks ?? [])].find((agent) => !paused.includes(agent)) ?? request.agent;

  const free = [...idle];
  const assignments: Assignment[] = [];
  const plans: Plan[] = [];
  const newRunId = neighbouringIds("run");

  /** Returns whether the run is a probe, after which its agent's other tasks must wait. */
  const plan = (pick: Candidate, workerId: string, changes: readonly ChangeRow[]): boolean => {
    const change = changes.find(({ task_id }) => task_id === pick.id);
    const author = isFinished(change) ? change.agent : (request.honoursTaskAgent && pick.agent) || standIn();
    const isReview = awaitsReviewer(change);
    const agent = (isReview && change?.reviewer) || author;
    const isProbe = (isReview || !isFinished(change)) && due.delete(agent);
    const { id: taskId, attempts, updated_at: idleSince } = pick;

    plans.push({
      runId: newRunId(),
      taskId,
      workerId,
      agent,
      attempt: attempts + 1,
      isProbe,
      isReview,
      change,
      idleSince,
    });
    free.splice(free.indexOf(workerId), 1);
    if (isProbe) paused.push(agent);
    return isProbe;
  };

  for (const offer of offers) {
    const workerId = offer.worker_id === request.agent ? free[0] : free.find((id) => id === offer.worker_id);
    if (!workerId || paused.includes(offer.agent ?? standIn())) continue;
    await dropOffers(db, [offer.id]);
    plan(offer, workerId, await openChangesOf(db, [offer.id]));
  }

  for (let mustPick = true; mustPick; ) {
    const except = { agents: paused, agent: request.honoursTaskAgent ? standIn() : undefined };
    const picks = await pickTasks(db, { ...request, except }, free.length);
    const changes = await openChangesOf(
      db,
      picks.map(({ id }) => id),
    );
    mustPick = picks.some((pick) => plan(pick, free[0] as string, changes));
    assignments.push(...(await openRuns(db, request, plans.splice(0))));
  }
  return assignments;
}

/** Takes the same few statements for any number of runs. */
async function openRuns(
  db: Db,
  { supervisorId, host, leaseMs }: StartRequest,
  plans: Plan[],
): Promise<Assignment[]> {
  await db.insert(
    "runs",
    plans.map(({ runId, taskId, agent, attempt, workerId, isReview }) => ({
      id: runId,
      task_id: taskId,
      agent,
      attempt,
      supervisor_id: supervisorId,
      worker_id: workerId,
      host,
      is_review: Number(isReview),
      step: "prepare",
      started_at: db.now,
      last_activity_at: db.now,
    })),
  );
  await acquireClaims(db, plans, leaseMs);
  await appendEvents(
    db,
    "run.started",
    plans.map(({ taskId, runId, workerId }) => ({ taskId, runId, content: workerId })),
  );
  for (const { isProbe, agent, runId } of plans) if (isProbe) await startProbe(db, agent, runId);

  const tasks = byId(
    await getTasks(
      db,
      plans.map(({ taskId }) => taskId),
    ),
  );
  return plans.map((plan) => Object.assign(plan, { task: tasks.get(plan.taskId) as Task }));
}
