import { eventsOfRun } from "../../core/events/events.js";
import { recordMetric } from "../../core/events/spans.js";
import { resolveRun } from "../../core/ids.js";
import { recentErrors } from "../../core/runs/errors.js";
import { getRun, type Run } from "../../core/runs/run.js";
import { withFilesHere } from "../../runtime/trace/copy-in.js";
import { describeRun, readLog } from "../../runtime/trace/detail.js";
import { recentMessages } from "../../runtime/trace/messages.js";
import { pageOfMessages } from "../../runtime/trace/pages.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import { keepSpan } from "../invoke.js";
import { type Call, mutation, procedure, query } from "../operation.js";

export const timeline = procedure({
  name: "runs.timeline",
  description: "Show a run and its events, without reading its files.",
  writes: false,
  input: () => ({ id: input.runId() }),
  async handle(call, { id }) {
    const run = await findRun(call, id);
    return { run, events: await call.workspace.read(call.caller, (db) => eventsOfRun(db, run.id)) };
  },
  route: "GET /runs/:id/timeline",
  positional: (id: string) => ({ id }),
});

export const show = procedure({
  name: "runs.get",
  description: "Show a run with its events, its transcript's messages and the end of its logs.",
  writes: false,
  input: () => ({
    id: input.runId(),
    messages: input.optional(input.flag(), "false leaves the messages out"),
  }),
  async handle(call, { id, messages }) {
    const run = await findRun(call, id);
    return describeRun(
      call.workspace.project,
      run,
      await call.workspace.read(call.caller, (db) => eventsOfRun(db, run.id)),
      messages,
    );
  },
  route: "GET /runs/:id",
  positional: (id: string) => ({ id, messages: undefined }),
  overHttp: confine.readsRunFiles,
});

export const transcript = procedure({
  name: "runs.transcript",
  description: "Read a run's transcript as messages.",
  writes: false,
  input: () => ({ id: input.runId() }),
  handle: async (call, { id }) => recentMessages(call.workspace.project, await findRun(call, id)).messages,
  listKey: "messages",
  route: "GET /runs/:id/transcript",
  positional: (id: string) => ({ id }),
  overHttp: confine.readsRunFiles,
});

export const page = procedure({
  name: "runs.messages",
  description: "Read a transcript of any size a page at a time, from its end.",
  writes: false,
  input: () => ({
    id: input.runId(),
    before: input.optional(input.whole(0, Number.MAX_SAFE_INTEGER), "a page's from, for the one before it"),
    after: input.optional(input.whole(0, Number.MAX_SAFE_INTEGER), "a page's to, for what has come since"),
  }),
  handle: async (call, { id, ...range }) =>
    pageOfMessages(call.workspace.project, await findRun(call, id), range),
  route: "GET /runs/:id/messages",
  positional: (id: string) => ({ id }),
  overHttp: confine.readsRunFiles,
});

export const stderr = procedure({
  name: "runs.stderr",
  description: "Read the end of a run's stderr.",
  writes: false,
  input: () => ({ id: input.runId(), tail: input.optional(input.whole(), "how many lines from the end") }),
  handle: async (call, { id, tail }) =>
    readLog(call.workspace.project, (await findRun(call, id)).stderrPath, { lines: tail }),
  route: "GET /runs/:id/stderr",
  positional: (id: string) => ({ id }),
  overHttp: confine.readsRunFiles,
});

export const errors = query({
  name: "runs.errors",
  description: "List recent failed runs and failed spans, newest first.",
  input: () => ({
    hours: input.optional(input.number(0), "how far back to look; 24 by default"),
    limit: input.optional(input.whole(), "the most to return; 20 by default"),
  }),
  handle: (db, { hours = 24, limit = 20 }) => recentErrors(db, hours, limit),
  listKey: "errors",
  route: "GET /runs/errors",
});

export const metric = mutation({
  name: "runs.recordMetric",
  description: "Record a measurement in a run's timeline.",
  destructive: true,
  untraced: true,
  input: () => ({
    name: input.described(input.name(), "what was measured"),
    value: input.described(input.number(), "the measurement"),
    attributes: input.optional(input.jsonObject(), "anything else worth keeping"),
    runId: input.optional(input.name(), "the run, when not called from inside one"),
  }),
  handle: recordMetric,
  route: "POST /runs/:runId/metrics",
  fromSandbox: true,
});

export const span = procedure({
  name: "runs.recordSpan",
  description: "Record how long something took in a run's timeline.",
  writes: true,
  destructive: true,
  untraced: true,
  input: () => ({
    name: input.described(input.filledText(2000), "what was done"),
    startedAt: input.described(
      input.whole(0, Number.MAX_SAFE_INTEGER),
      "when it began, in milliseconds since 1970",
    ),
    durationMs: input.described(input.number(0), "how long it took"),
    error: input.optional(input.text(2000), "how it failed"),
    attributes: input.optional(input.jsonObject(), "anything else worth keeping"),
    runId: input.optional(input.name(), "the run, when not called from inside one"),
  }),
  handle: keepSpan,
  route: "POST /runs/:runId/spans",
  fromSandbox: true,
});

async function findRun({ workspace, caller }: Call, id: string): Promise<Run> {
  const run = await workspace.read(caller, async (db) => getRun(db, await resolveRun(db, id)));
  return withFilesHere(workspace, run);
}
