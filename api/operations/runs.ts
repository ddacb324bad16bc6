import * as z from "zod/mini";
import { refuseRuns } from "../../core/caller.js";
import { resolveEverTask, resolveId, resolveRun } from "../../core/ids.js";
import { alreadyEnded, createRun, recordHeartbeat, updateRun } from "../../core/runs/external.js";
import { listRuns, type RunFilter, type StalledRun, stalledRuns } from "../../core/runs/list.js";
import { type Outcome, RUN_STATUSES, type RunStatus } from "../../core/runs/outcome.js";
import { getRun, getRunRow, type Run } from "../../core/runs/run.js";
import { reportUsage } from "../../core/runs/spending.js";
import { formatDuration, SECOND } from "../../core/time.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, mutation, procedure, query, warningsOf } from "../operation.js";

const DEFAULT_IDLE_SECONDS = 300;

const idle = () => ({
  transcriptIdleSeconds: input.optional(input.number(0), "seconds without progress; 300 by default"),
});
const dryRun = () => ({ dryRun: input.optional(input.flag(), "only say what would be done") });
const bytes = (what: string) => input.optional(input.whole(0, Number.MAX_SAFE_INTEGER), `bytes of ${what}`);

/** What your own program can record of a run that it supervises. Paths are relative to `.tx`. */
export interface RunRecord {
  pid?: number;
  transcriptPath?: string;
  stderrPath?: string;
  stdoutPath?: string;
  metadata?: Record<string, unknown>;
}

const facts = () => ({
  pid: input.optional(input.whole(), "its process, for the record; tx never signals it"),
  transcriptPath: input.optional(input.filledText(4096), "its transcript, relative to .tx"),
  stderrPath: input.optional(input.filledText(4096), "its stderr, relative to .tx"),
  stdoutPath: input.optional(input.filledText(4096), "its stdout, relative to .tx"),
  metadata: input.optional(input.jsonObject(), "your own data"),
});

export const list = query({
  name: "runs.list",
  description: "List runs, newest first (20 by default).",
  input: () => ({
    taskId: input.optional(input.name(), "only this task's"),
    agent: input.optional(input.name(), "only this agent's"),
    status: input.optional(input.listOf(input.oneOf(RUN_STATUSES)), "only those with one of these statuses"),
    hours: input.optional(input.number(0), "only those of the last so many hours"),
    limit: input.optional(input.whole(), "the most to return"),
    cursor: input.optional(
      input.name().check(z.regex(/^\d+$/, "must be a nextCursor")),
      "the last page's nextCursor",
    ),
  }),
  async handle(db, { taskId: given, limit = 20, ...filter }) {
    return listRuns(db, { ...filter, taskId: given && (await resolveEverTask(db, given)), limit });
  },
  route: "GET /runs",
  tool: { name: "tx_run_list", group: "runs", readable: (page) => say.each("run", say.run)(page.runs) },
  positional: (filter?: RunFilter) => filter ?? {},
  fromSandbox: true,
});

export const create = mutation({
  name: "runs.create",
  description: "Record a run that your own program supervises.",
  destructive: false,
  input: () => ({
    agent: input.described(input.name(), "any name for the agent"),
    taskId: input.optional(input.name(), "the task that it works on"),
    ...facts(),
  }),
  async handle(db, { agent, taskId, ...rest }) {
    return getRun(db, await createRun(db, agent, taskId ? await resolveId(db, "task", taskId) : null, rest));
  },
  route: { at: "POST /runs", status: 201 },
  overHttp: confine.namesRunFiles,
});

export const update = mutation({
  name: "runs.update",
  description: "Change or end a run that your own program supervises.",
  destructive: true,
  input: () => ({
    id: input.runId(),
    status: input.optional(input.oneOf(RUN_STATUSES), "how it ended"),
    exitCode: input.optional(input.whole(-255), "its exit code"),
    errorMessage: input.optional(input.text(64_000), "what went wrong"),
    summary: input.optional(input.text(64_000), "what was done"),
    ...facts(),
  }),
  async handle(db, { id: given, ...changes }) {
    const id = await resolveRun(db, given);
    await updateRun(db, id, changes);
    return getRun(db, id);
  },
  route: "PATCH /runs/:id",
  positional: (
    id: string,
    changes: RunRecord & { status?: RunStatus; exitCode?: number; errorMessage?: string; summary?: string },
  ) => ({ ...changes, id }),
  overHttp: confine.namesRunFiles,
});

export const heartbeat = mutation({
  name: "runs.heartbeat",
  description: "Record a run's sign of life. Growth in its output counts as progress.",
  destructive: true,
  input: () => ({
    runId: input.runId(),
    transcriptBytes: bytes("transcript so far"),
    stdoutBytes: bytes("stdout so far"),
    stderrBytes: bytes("stderr so far"),
    deltaBytes: bytes("output since the last heartbeat"),
  }),
  async handle(db, { runId, ...sample }) {
    const id = await resolveRun(db, runId);
    await recordHeartbeat(db, id, sample);
    return getRun(db, id);
  },
  route: "POST /runs/:runId/heartbeat",
  tool: { name: "tx_run_heartbeat", group: "runs", readable: ({ id }) => `Recorded a heartbeat for ${id}` },
  positional: (id: string) => ({ runId: id }),
});

export const stalled = query({
  name: "runs.stalled",
  description: "List running runs that have stopped making progress.",
  input: idle,
  handle: (db, { transcriptIdleSeconds = DEFAULT_IDLE_SECONDS }) =>
    stalledRuns(db, transcriptIdleSeconds * SECOND),
  listKey: "runs",
  route: "GET /runs/stalled",
  tool: { name: "tx_run_stalled", group: "runs", readable: say.each("stalled run", say.run), isListed: true },
});

export const reap = procedure({
  name: "runs.reap",
  notifies: true,
  description: "Stop stalled runs, and return their tasks for another attempt.",
  writes: true,
  destructive: true,
  input: () => ({ ...idle(), ...dryRun() }),
  async handle(call, { transcriptIdleSeconds = DEFAULT_IDLE_SECONDS, dryRun }): Promise<StalledRun[]> {
    refuseRuns(call.caller, "reap runs");
    const found = await call.workspace.read(call.caller, (db) =>
      stalledRuns(db, transcriptIdleSeconds * SECOND),
    );
    if (dryRun) return found;

    return Promise.all(
      found.map(async ({ id, idleSeconds }) => {
        const message = `stalled: reaped after ${formatDuration(idleSeconds * SECOND)} without progress`;
        return { ...(await stop(call, id, { reason: "stalled", message })), idleSeconds };
      }),
    );
  },
  listKey: "runs",
  route: "POST /runs/stalled/reap",
  tool: { name: "tx_run_reap", group: "runs", readable: say.each("stalled run", say.run), isListed: true },
});

export const cancel = procedure({
  name: "runs.cancel",
  description: "Stop a run, and leave its task for a person.",
  writes: true,
  destructive: true,
  input: () => ({ id: input.runId(), reason: input.optional(input.filledText(1000), "why, for the record") }),
  async handle(call, { id, reason }) {
    refuseRuns(call.caller, "cancel a run");
    const run = await call.workspace.read(call.caller, async (db) => getRunRow(db, await resolveRun(db, id)));
    if (run.status !== "running") throw alreadyEnded(run);
    return stop(call, run.id, {
      reason: "cancelled",
      message: `its run was cancelled${reason ? `: ${reason}` : ""}`,
    });
  },
  route: "POST /runs/:id/cancel",
  tool: { name: "tx_run_cancel", group: "runs", readable: say.run },
  positional: (id: string) => ({ id }),
});

export const usage = query({
  name: "runs.usage",
  description: "Sum tokens and cost by task, agent and day.",
  input: () => ({ hours: input.optional(input.number(0), "only runs begun in the last so many hours") }),
  handle: (db, { hours }) => reportUsage(db, hours),
  route: "GET /runs/usage",
  fromSandbox: true,
});

export const gc = procedure({
  name: "runs.gc",
  description:
    "Remove idle folders, and what old runs left: with no limit given, files after 30 days and records after 90.",
  writes: true,
  destructive: true,
  input: () => ({
    olderThanMs: input.optional(input.number(0), "remove the files of runs that ended longer ago than this"),
    maxBytes: input.optional(input.number(0), "remove the oldest files until the rest fit in this"),
    recordsOlderThanMs: input.optional(
      input.number(0),
      "remove records, and files, that are older than this",
    ),
    ...dryRun(),
  }),
  async handle(call, { dryRun, ...limits }) {
    const { workspace, caller } = call;
    refuseRuns(caller, "remove runs' files");
    const { prune } = await import("../../runtime/trace/prune.js");
    const pruned = await prune(workspace, caller, { ...limits, dryRun });
    const { removeIdleFolders } = await import("../../runtime/folders/idle.js");
    return {
      ...pruned,
      folders: await removeIdleFolders(workspace.project, { dryRun, warn: warningsOf(call) }),
    };
  },
  route: "POST /runs/gc",
});

async function stop({ workspace, caller }: Call, id: string, cause: Outcome): Promise<Run> {
  const { stopRun } = await import("../../runtime/coordinator/stop-run.js");
  return stopRun(workspace, caller, id, cause);
}
