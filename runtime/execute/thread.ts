import { appendFileSync } from "node:fs";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { Piscina } from "piscina";
import { messageOf, toTxError, ValidationError } from "../../core/errors.js";
import { type Project, storedPath } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { Task } from "../../core/tasks/task.js";
import { type Environment, inheritedEnvironment } from "../../workers/environment.js";
import { installedFile } from "../../workers/installation.js";
import { requireModuleFile } from "../../workers/user-module.js";
import type { Place } from "../folders/environment.js";
import type { Evidence } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { environmentOf } from "../run/supervise.js";
import type { Perform } from "../supervisor/supervision.js";
import type { Executor } from "./executor.js";
import { executeHook } from "./hook.js";
import type { ExecuteResult, RunContext } from "./hook-types.js";
import type { FromThread, ThreadJob, ToThread } from "./thread-protocol.js";

const LOAD_TIMEOUT_MS = 30_000;
/** Past this a thread is ended, where without a limit it would take the supervisor with it. */
const MAX_HEAP_MB = 2048;

/** Runs each task by calling a module's hook in a thread. A module that cannot be loaded is refused here. */
export async function threadExecutor(project: Project, module: string, perform: Perform): Promise<Executor> {
  requireModuleFile(module, "hook");
  const job = { module, cache: ensureStateDir(project, "cache") };
  const trial = openThread(inheritedEnvironment());
  await trial
    .run(job, { signal: AbortSignal.timeout(LOAD_TIMEOUT_MS) })
    .catch((error: unknown) => {
      throw new ValidationError(
        `${module} cannot be used: ${messageOf(error)}`,
        "its default export must be a function of (task, ctx)",
      );
    })
    .finally(() => trial.destroy());

  const name = basename(module);
  return {
    agent: name,
    launchesAgents: false,
    warnings: [],
    prepare: async (run, place) => () => executeInThread(run, place, name, job, perform),
  };
}

/** A fresh thread for each run, so that what one hook leaves behind, or throws late, cannot reach the next. */
function openThread(env: Environment): Piscina<ThreadJob, ExecuteResult> {
  const pool = new Piscina<ThreadJob, ExecuteResult>({
    filename: installedFile("hook-thread.cjs"),
    minThreads: 0,
    maxThreads: 1,
    atomics: "disabled",
    recordTiming: false,
    execArgv: [],
    env: Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined)) as Record<
      string,
      string
    >,
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
  });
  // A thread that dies fails its own task, and that is where it is reported.
  return pool.on("error", () => {});
}

async function executeInThread(
  run: LiveRun,
  place: Place,
  name: string,
  job: ThreadJob,
  perform: Perform,
): Promise<Evidence> {
  const { project } = run.supervision;
  const io = { stdoutPath: run.record.file("stdout"), stderrPath: run.record.file("stderr") };
  for (const path of Object.values(io)) appendFileSync(path, "");
  const stdoutPath = storedPath(project, io.stdoutPath);
  run.record.note({
    mode: "thread",
    format: "text",
    cwd: place.cwd,
    stdoutPath,
    transcriptPath: stdoutPath,
    stderrPath: storedPath(project, io.stderrPath),
  });

  const children = (await run.supervision.children()).adopt(run.id);
  const thread = openThread({ ...environmentOf(run, place), TX_PROMPT_FILE: undefined, ...children.env });
  const { port1: ours, port2: port } = new MessageChannel();

  const execute = (task: Task, context: RunContext): Promise<ExecuteResult> => {
    const { workerId, runId, attempt, cwd } = context;
    const drain = serve(ours, context, perform);
    return thread
      .run(
        { ...job, run: { task, port, context: { workerId, runId, attempt, cwd, io } } },
        { transferList: [port] },
      )
      .catch((error: unknown) =>
        Promise.reject(
          new Error(messageOf(error).replace(/^worker exited with code:/, "the hook exited with code")),
        ),
      )
      .finally(drain);
  };

  try {
    return await executeHook(
      run,
      { name, execute, print: (line) => appendFileSync(io.stderrPath, line) },
      { cwd: place.cwd, io: { ...io, transcriptPath: io.stdoutPath } },
    );
  } finally {
    ours.close();
    // Together, since a thread that is waiting for a child of its own cannot end before that has.
    await Promise.all([
      Promise.race([thread.destroy(), sleep(run.supervision.settings.graceMs + 1000, 0, { ref: false })]),
      children.end(),
    ]);
    await children.end();
  }
}

/** Answers a thread's requests. Returns the way to take in those that are still on their way. */
function serve(port: MessagePort, context: RunContext, perform: Perform): () => void {
  const send = (message: ToThread): void => port.postMessage(message);
  const abort = (): void => send({ kind: "abort", message: messageOf(context.signal.reason) });
  if (context.signal.aborted) abort();
  context.signal.addEventListener("abort", abort);

  const take = async (request: FromThread): Promise<void> => {
    if (request.kind === "log") return context.log(request.message);
    try {
      const output = await (request.kind === "renew"
        ? context.renewLease()
        : perform(request.operation, request.input, context));
      send({ kind: "answer", id: request.id, output });
    } catch (error) {
      send({ kind: "answer", id: request.id, error: toTxError(error).toJSON() });
    }
  };
  port.on("message", (request: FromThread) => void take(request).catch(() => {}));

  return () => {
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
      void take(next.message).catch(() => {});
  };
}
