import { randomUUID } from "node:crypto";
import { ConflictError } from "../../core/errors.js";
import type { Run } from "../../core/runs/run.js";
import type { Task } from "../../core/tasks/task.js";
import type { TxClient } from "../client/client.js";
import { runWorker, type WorkerOptions } from "../run-worker.js";

/** An `execute` hook, as `runWorker` takes it. */
export type Execute<Context = object> = NonNullable<WorkerOptions<Context>["execute"]>;

/** The options of `runWorker`, but for those that choose the project, the work or who does it. */
export type HookOptions<Context = object> = Omit<
  WorkerOptions<Context>,
  "execute" | "agent" | "exec" | "module" | "dbPath" | "cwd" | "labels" | "concurrency" | "drain" | "maxRuns"
>;

export interface HookOutcome {
  /** As the attempt left it. */
  task: Task;
  /** Its `errorMessage` has what the hook threw, or why a check failed. */
  run: Run;
  /** What the hook gave to `ctx.log`. */
  logs: string[];
}

/** @internal */
export async function runHook<Context extends object>(
  tx: TxClient,
  given: string,
  options: WorkerOptions<Context>,
  execute: Execute<Context>,
): Promise<HookOutcome> {
  const { id } = await tx.tasks.get(given);
  const { runnable, reasons } = await tx.tasks.why(id);
  if (!runnable)
    throw new ConflictError(
      `${id} is not runnable: ${reasons[0]?.message}`,
      "finish what it waits for, or reset it with `project.tx.tasks.reset`",
    );

  // A worker is held to one task by a label that no other has.
  const label = `test-${randomUUID()}`;
  const logs: string[] = [];
  let runId: string | undefined;
  await tx.labels.assign(id, label);

  await runWorker<Context>({
    retryDelayMs: 0,
    ...options,
    // With a signal, the worker leaves the process's own to the test runner.
    signal: options.signal ?? new AbortController().signal,
    labels: [label],
    drain: true,
    maxRuns: 1,
    onEvent(event) {
      if (event.type === "run.started") runId ??= event.runId;
      options.onEvent?.(event);
    },
    execute(task, ctx) {
      const { log } = ctx;
      ctx.log = (message) => {
        logs.push(String(message));
        log(message);
      };
      return execute({ ...task, labels: task.labels.filter((name) => name !== label) }, ctx);
    },
  }).finally(() => tx.labels.unassign(id, label));

  if (!runId)
    throw new ConflictError(`the worker stopped before it took ${id}`, "`onEvent` is told why it ended");
  return { task: await tx.tasks.get(id), run: (await tx.runs.get(runId)).run, logs };
}
