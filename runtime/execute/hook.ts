import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { ConflictError, messageOf } from "../../core/errors.js";
import { appendEvent } from "../../core/events/events.js";
import { storedPath } from "../../core/project/locate.js";
import { fence } from "../../core/runs/fence.js";
import { recordFacts } from "../../core/runs/run.js";
import { renewLeases } from "../../core/swarms/supervisors.js";
import type { Task } from "../../core/tasks/task.js";
import { printable } from "../../core/text/printable.js";
import { clip, oneLine } from "../../core/text/words.js";
import { fields } from "../../transcripts/fields.js";
import { sizeOf } from "../../transcripts/files.js";
import { overdue } from "../run/deadlines.js";
import type { Evidence } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import type { Executor } from "./executor.js";
import type { CaptureIO, ExecuteResult, IOCapture, RunContext } from "./hook-types.js";

/** How many of a run's `ctx.log` lines go to its timeline. */
const MAX_LOGGED = 1000;

export interface Hooks {
  name: string;
  execute(task: Task, context: RunContext): ExecuteResult | Promise<ExecuteResult>;
  captureIO?: CaptureIO;
  /** Where `ctx.log` writes, if not to this process's stderr. */
  print?(line: string): void;
}

type Where = Pick<RunContext, "cwd" | "io">;

/** Runs each task by calling a function in this process. */
export function hookExecutor(hooks: Hooks): Executor {
  return {
    agent: hooks.name,
    launchesAgents: false,
    warnings: [],
    async prepare(run, { cwd }) {
      const io = hooks.captureIO ? await prepareCapture(run, hooks.captureIO) : {};
      return () => executeHook(run, hooks, { cwd, io });
    },
  };
}

async function prepareCapture(run: LiveRun, captureIO: CaptureIO): Promise<IOCapture> {
  const given = await captureIO(run.id, run.task);
  const io: IOCapture = {};

  for (const key of ["transcriptPath", "stderrPath", "stdoutPath"] as const) {
    if (!given?.[key]) continue;
    const path = resolve(given[key]);
    mkdirSync(dirname(path), { recursive: true });
    io[key] = path;
    run.record.note({ [key]: storedPath(run.supervision.project, path) });
  }
  await run.supervision.write((db) => recordFacts(db, run.id, run.record.facts));
  return io;
}

export async function executeHook(run: LiveRun, hooks: Hooks, where: Where): Promise<Evidence> {
  const { io } = where;
  const { clock, settings } = run.supervision;
  let stoppedAt: number | undefined;
  let stopWatching = (): void => {};

  const hookError = await new Promise<string | undefined>((settle) => {
    stopWatching = run.listen("tick", () => {
      noteGrowth(run, io);
      const cause = overdue({ ageMs: run.record.stepMs, silentMs: run.record.silentMs }, settings);
      if (cause) run.stop.request(cause);

      // A function cannot be killed. One that ignores its signal is left behind, with its writes refused.
      if (run.stop.signal.aborted) stoppedAt ??= clock.now();
      if (clock.now() - (stoppedAt ?? Infinity) >= settings.graceMs) settle(undefined);
    });
    callHook(run, hooks, where).then(settle, (error: unknown) => settle(clip(messageOf(error), 8000)));
  });
  stopWatching();
  noteGrowth(run, io);

  return { stoppedBecause: run.stop.cause, hookError, reportedDone: true };
}

/** Returns the hook's complaint, if it has one. */
async function callHook(run: LiveRun, hooks: Hooks, where: Where): Promise<string | undefined> {
  const { success, output, result, error } = fields(
    await hooks.execute(run.task, contextOf(run, where, hooks)),
  );
  if (typeof output === "string") run.record.note({ summary: clip(output, 64_000) });
  if (result !== undefined) run.record.note({ result: JSON.stringify(result) });

  if (success === true) return undefined;
  if (success !== false) return "the hook returned neither { success: true } nor { success: false }";
  return error ? clip(messageOf(error), 8000) : "the hook reported failure";
}

function contextOf(
  run: LiveRun,
  { cwd, io }: Where,
  { print = (line) => process.stderr.write(line) }: Hooks,
): RunContext {
  const { supervision, id: runId } = run;
  let logged = 0;

  return {
    workerId: run.assignment.workerId,
    runId,
    attempt: run.assignment.attempt,
    cwd,
    signal: run.stop.signal,
    state: {},
    io,

    async renewLease() {
      if (run.stop.cause)
        throw new ConflictError(`${runId} was stopped: ${run.stop.cause.message}`, "return", "claim_lost");
      run.record.progressed();
      await supervision.write(async (db) => {
        await fence({ ...db, caller: { actor: "agent", runId } });
        await renewLeases(db, supervision.id, supervision.settings.leaseMs);
      });
    },

    log(message) {
      const content = String(message);
      print(`[${run.workerName}] ${printable(content)}\n`);
      run.record.progressed();
      run.record.note({ activity: oneLine(content, 160) });
      if (++logged > MAX_LOGGED) return;

      const event = { runId, taskId: run.task.id, at: supervision.now(), content: clip(content, 2000) };
      supervision.write((db) => appendEvent(db, "log", event)).catch(() => {});
    },
  };
}

function noteGrowth(run: LiveRun, io: IOCapture): void {
  const files = [
    ["transcriptBytes", io.transcriptPath],
    ["stderrBytes", io.stderrPath],
    ["stdoutBytes", io.stdoutPath],
  ] as const;

  for (const [fact, path] of files) {
    const size = path ? sizeOf(path) : 0;
    if (size === (run.record.facts[fact] ?? 0)) continue;
    run.record.note({ [fact]: size });
    run.record.progressed();
  }
}
