import type { TracedError } from "../../core/runs/errors.js";
import type { Heartbeat } from "../../core/runs/external.js";
import type { RunFilter, RunPage, StalledRun } from "../../core/runs/list.js";
import type { RunStatus } from "../../core/runs/outcome.js";
import type { Run } from "../../core/runs/run.js";
import type { UsageReport } from "../../core/runs/spending.js";
import type { Trend } from "../../core/runs/trend.js";
import type { Said } from "../../runtime/coordinator/say.js";
import type { RunDetail, TranscriptMessage } from "../../runtime/trace/detail.js";
import type { MessagePage } from "../../runtime/trace/pages.js";
import type { Pruned, PruneLimits } from "../../runtime/trace/prune.js";
import * as runs from "../operations/runs.js";
import * as steering from "../operations/steering.js";
import * as trace from "../operations/trace.js";
import { trend } from "../operations/trend.js";
import type { Peek } from "../results.js";
import type { Send } from "./send.js";

/** What your own program can record of a run that it supervises. Paths are relative to `.tx`. */
export interface RunRecord {
  pid?: number;
  transcriptPath?: string;
  stderrPath?: string;
  stdoutPath?: string;
  metadata?: Record<string, unknown>;
}

/** `tx.runs`. */
export interface RunsClient {
  /** Newest first; twenty unless a limit is given. */
  list(filter?: RunFilter): Promise<RunPage>;
  get(id: string): Promise<RunDetail>;
  /** The messages in the last 8 MB of the transcript. */
  transcript(id: string): Promise<TranscriptMessage[]>;
  /** A transcript of any size, a page at a time from its end. */
  messages(id: string, range?: { before?: number; after?: number }): Promise<MessagePage>;
  stderr(id: string, options?: { tail?: number }): Promise<{ content: string; truncated: boolean }>;
  errors(options?: { hours?: number; limit?: number }): Promise<TracedError[]>;
  usage(options?: { hours?: number }): Promise<UsageReport>;
  /** Cost and tasks done, for each of the last 30 days or 24 hours unless `periods` is given. */
  trend(options?: { by?: Trend["by"]; periods?: number }): Promise<Trend>;
  stalled(options?: { transcriptIdleSeconds?: number }): Promise<StalledRun[]>;
  /** Stops stalled runs, and resolves once they have ended. */
  reap(options?: { transcriptIdleSeconds?: number; dryRun?: boolean }): Promise<StalledRun[]>;
  /** Stops a run, leaves its task for a person, and resolves once it has ended. */
  cancel(id: string, options?: { reason?: string }): Promise<Run>;
  /** Its screen and its latest messages. This and `say` also take a task's id, for its latest run. */
  peek(id: string, options?: { limit?: number }): Promise<Peek>;
  /** Types text, or presses keys, in its terminal; for a headless run, queues the text. Throws if it is not delivered. */
  say(id: string, what: string | { keys: readonly string[] }): Promise<Said>;
  /** Removes idle folders, and the files and records of old runs. */
  gc(limits?: PruneLimits): Promise<Pruned>;
  /** Records a run that your own program supervises. It holds no claim and spends no attempt. */
  create(run: RunRecord & { agent: string; taskId?: string }): Promise<Run>;
  update(
    id: string,
    changes: RunRecord & { status?: RunStatus; exitCode?: number; errorMessage?: string; summary?: string },
  ): Promise<Run>;
  heartbeat(id: string, sample?: Heartbeat): Promise<Run>;
}

/** @internal */
export function runsClient(send: Send): RunsClient {
  return {
    list: (filter = {}) => send(runs.list, filter),
    get: (id) => send(trace.show, { id }),
    transcript: (id) => send(trace.transcript, { id }),
    messages: (id, range) => send(trace.page, { ...range, id }),
    stderr: (id, options) => send(trace.stderr, { ...options, id }),
    errors: (options = {}) => send(trace.errors, options),
    usage: (options = {}) => send(runs.usage, options),
    trend: (options = {}) => send(trend, options),
    stalled: (options = {}) => send(runs.stalled, options),
    reap: (options = {}) => send(runs.reap, options),
    cancel: (id, options) => send(runs.cancel, { ...options, id }),
    peek: (id, options) => send(steering.peek, { ...options, id }),
    say: (id, what) => send(steering.say, { id, ...(typeof what === "string" ? { text: what } : what) }),
    gc: (limits = {}) => send(runs.gc, limits),
    create: (run) => send(runs.create, run),
    update: (id, changes) => send(runs.update, { ...changes, id }),
    heartbeat: (runId, sample) => send(runs.heartbeat, { ...sample, runId }),
  };
}
