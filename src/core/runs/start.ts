import { acquireClaim } from "../claims/claim.js";
import { catchUp, pickTasks, type Scope } from "../claims/pick.js";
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

  const assignments: Assignment[] = [];
  for (let isPicking = true; isPicking; ) {
    isPicking = false;
    const except = request.honoursTaskAgent ? { agents: paused, agent: request.agent } : undefined;
    const picks = await pickTasks(db, { ...request, except }, idle.length - assignments.length);

    for (const pick of picks) {
      const submission = parseSubmission(pick.submission);
      const agent = submission?.agent ?? ((request.honoursTaskAgent && pick.agent) || request.agent);
      const run = {
        runId: newId("run"),
        workerId: idle[assignments.length] as string,
        agent,
        attempt: pick.attempts + 1,
        isProbe: !submission && due.delete(agent),
        submission,
      };
      await openRun(db, request, pick.id, run);
      assignments.push({ ...run, task: await getTask(db, pick.id) });

      if (run.isProbe) {
        // The agent's other tasks wait for the probe, so the rest must be picked again.
        await startProbe(db, agent, run.runId);
        paused.push(agent);
        isPicking = true;
        break;
      }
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
