import { callerOf } from "../core/caller.js";
import { ValidationError } from "../core/errors.js";
import { locateProject } from "../core/project/locate.js";
import type { Task } from "../core/tasks/task.js";
import { Workspace } from "../core/workspace.js";
import type { CaptureIO, ExecuteResult, RunContext } from "../runtime/execute/hook-types.js";
import type { Settings } from "../runtime/settings/options.js";
import { settingsFromCode } from "../runtime/settings/resolve.js";
import type { SwarmEvent } from "../runtime/supervisor/events.js";
import { runSwarm } from "../runtime/swarm/start.js";
import { runDoor } from "./catalogue.js";
import { TxClient } from "./client/client.js";
import { sendTo } from "./client/send.js";

/** What a hook is given besides its task. */
export interface WorkerContext extends RunContext {
  /** A client that speaks for this run. Its writes are refused once the run has lost its claim. */
  readonly tx: TxClient;
}

export interface WorkerOptions<Context = object> extends Partial<Settings> {
  /** Does one task. Give `agent` or `exec` in its place to launch agents, or `module` to run a hook in threads. */
  execute?(task: Task, ctx: WorkerContext & Context): ExecuteResult | Promise<ExecuteResult>;
  /** Says where `execute` will write a run's output, so that `tx trace` can show it. */
  captureIO?: CaptureIO;
  /** Your own values, added to every `ctx`. */
  context?: Context;
  /** The workers' name, in logs and as the agent of their runs. Default `worker`. */
  name?: string;
  /** A SQLite file or a `postgres://` URL. Default: `TX_DB`, else the nearest project's. */
  dbPath?: string;
  /** Where to look for the project from. Default: the process's own directory. */
  cwd?: string;
  /**
   * Aborting it stops the running tasks and returns them with no attempt spent. Without it, SIGINT,
   * SIGTERM and SIGHUP are handled as by `tx worker start`.
   */
  signal?: AbortSignal;
  /** Further arguments for a launched agent. */
  agentArgs?: readonly string[];
  /** Called for each thing that happens. */
  onEvent?(event: SwarmEvent): void;
}

/** Counted in tasks. One that was returned to the queue, or waits for a retry, is neither. */
export interface WorkerResult {
  completed: number;
  failed: number;
}

const OWN_KEYS = [
  "execute",
  "captureIO",
  "context",
  "name",
  "dbPath",
  "cwd",
  "signal",
  "agentArgs",
  "onEvent",
];

/** Starts working on the project's tasks at once, and resolves when drained or stopped. */
export async function runWorker<Context extends object = object>(
  options: WorkerOptions<Context>,
): Promise<WorkerResult> {
  const { execute, captureIO, context, name = "worker", dbPath, cwd, signal, agentArgs, onEvent } = options;
  const settings = settingsFromCode({ ...options }, OWN_KEYS);
  if ((typeof execute === "function") === Boolean(settings.agent || settings.exec || settings.module)) {
    throw new ValidationError(
      "runWorker needs exactly one of execute, agent, exec and module",
      "execute is a function of (task, ctx)",
    );
  }

  const workspace = new Workspace(locateProject(dbPath, cwd));
  const hooks = execute && {
    captureIO,
    execute: (task: Task, run: RunContext) => execute(task, extend(run, workspace, context)),
  };

  try {
    const { completed, failed } = await runSwarm(workspace, {
      name,
      settings,
      defaults: { isolation: "none" },
      hooks,
      perform: runDoor(workspace),
      agentArgs,
      signal,
      onEvent,
    });
    return { completed, failed };
  } finally {
    await workspace.close();
  }
}

function extend<Context>(run: RunContext, workspace: Workspace, context?: Context): WorkerContext & Context {
  let client: TxClient | undefined;
  return {
    ...(context as Context),
    ...run,
    get tx() {
      client ??= new TxClient({ send: sendTo(workspace, callerOf({ runId: run.runId })) });
      return client;
    },
  };
}
