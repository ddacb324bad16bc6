import { acquireClaim } from "../claims/claim.js";
import { type Candidate, catchUp, offeredTasks, pickTasks, type Scope } from "../claims/pick.js";
import { appendEvent } from "../events/events.js";
import { newId } from "../ids.js";
import { parseSubmission, type Submission } from "../landing/submission.js";
import { insertRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { listPauses, startProbe } from "../swarms/pauses.js";
import { getTask } from "../tasks/read.js";
import type { Task } from "../tasks/task.js";

export interface StartRequest extends Scope {
  supervisorId: string;
  host: string;
  leaseMs: number;
  /** The agent for tasks that name none. */
  agent: string;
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
  /** Work that an earlier run finished, which leaves this one only to land it. */
  submission?: Submission;
}

/** Gives each idle worker the best runnable task, opening its run and starting its lease. */
export async function startRuns(
  db: Db,
  request: StartRequest,
  idle: readonly string[],
): Promise<Assignment[]> {
  await catchUp(db);
  const pauses = await listPauses(db);
  const due = new Set(pauses.filter((pause) => pause.isDue).map((pause) => pause.agent));
  const paused = pauses.filter((pause) => !pause.isDue).map((pause) => pause.agent);

  const free = [...idle];
  const assignments: Assignment[] = [];

  /** Returns whether the run is a probe, after which its agent's other tasks must wait. */
  const assign = async (pick: Candidate, workerId: string): Promise<boolean> => {
    const submission = parseSubmission(pick.submission);
    const agent = submission?.agent ?? ((request.honoursTaskAgent && pick.agent) || request.agent);
    const isProbe = !submission && due.delete(agent);
    const run = { runId: newId("run"), workerId, agent, attempt: pick.attempts + 1, isProbe, submission };

    await openRun(db, request, pick.id, run);
    assignments.push({ ...run, task: await getTask(db, pick.id) });
    free.splice(free.indexOf(workerId), 1);
    if (isProbe) await startProbe(db, agent, run.runId);
    if (isProbe) paused.push(agent);
    return isProbe;
  };

  // A task can be handed to one worker by its id, or to any of a hook's workers by their name.
  for (const offer of await offeredTasks(db, [...idle, request.agent])) {
    const workerId = offer.worker_id === request.agent ? free[0] : free.find((id) => id === offer.worker_id);
    if (workerId && !paused.includes(offer.agent ?? request.agent)) await assign(offer, workerId);
  }

  for (let mustPick = true; mustPick; ) {
    mustPick = false;
    const except = request.honoursTaskAgent ? { agents: paused, agent: request.agent } : undefined;
    for (const pick of await pickTasks(db, { ...request, except }, free.length)) {
      mustPick = await assign(pick, free[0] as string);
      if (mustPick) break;
    }
  }
  return assignments;
}

async function openRun(
  db: Db,
  { supervisorId, host, leaseMs }: StartRequest,
  taskId: string,
  { runId, workerId, agent, attempt }: Omit<Assignment, "task">,
): Promise<void> {
  await insertRow(db, "runs", {
    id: runId,
    task_id: taskId,
    agent,
    attempt,
    supervisor_id: supervisorId,
    worker_id: workerId,
    host,
    step: "prepare",
    started_at: db.now,
    last_activity_at: db.now,
  });
  await acquireClaim(db, taskId, { workerId, leaseMs, runId });
  await appendEvent(db, "run.started", { taskId, runId, content: workerId });
}
