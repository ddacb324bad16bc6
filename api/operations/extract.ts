import { DAY, MINUTE } from "../../core/time.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import { procedure, warningsOf } from "../operation.js";

/** The number of runs is what bounds an agent that does not tell its cost. */
export const watchDefaults = () => ({ quietMs: 5 * MINUTE, sinceMs: 7 * DAY, budget: 2, maxRuns: 20 });

export const extract = procedure({
  name: "learnings.extract",
  description: "Have the configured agent read a run's transcript, and propose learnings and decisions.",
  writes: true,
  destructive: false,
  notifies: true,
  input: () => ({
    runId: input.optional(input.name(), "the run to read; the last one by default"),
    ...input.agentChoice(),
  }),
  handle: async ({ workspace, caller }, { runId, ...settings }) =>
    (await import("../../runtime/consult/extract.js")).extract(workspace, caller, runId, settings),
  route: "POST /runs/:runId/extract",
  positional: (runId?: string) => ({ runId }),
  overHttp: confine.readsRunFiles,
});

export const extractDecisions = procedure({
  name: "decisions.extract",
  description: "Have the configured agent read what a task landed, and propose the decisions in it.",
  writes: true,
  destructive: false,
  notifies: true,
  input: () => ({ id: input.taskId(), ...input.agentChoice() }),
  handle: async ({ workspace, caller }, { id, ...settings }) =>
    (await import("../../runtime/consult/extract.js")).extractFromDiff(workspace, caller, id, settings),
  route: "POST /decisions/extract",
  positional: (taskId: string) => ({ id: taskId }),
});

export const watch = procedure({
  name: "learnings.watch",
  description:
    "Propose learnings from your own conversations with agents in this project, once they are quiet.",
  writes: true,
  destructive: false,
  notifies: true,
  input: () => ({
    quietMs: input.optional(input.number(0), "how long a conversation must be still; 5 minutes by default"),
    sinceMs: input.optional(
      input.number(0),
      "leave those that have been still for longer; 7 days by default",
    ),
    budget: input.optional(input.number(0), "stop asking at this cost in dollars; 2 by default"),
    maxRuns: input.optional(input.whole(), "stop after asking this often; 20 by default"),
    ...input.agentChoice(),
  }),
  async handle(call, { agent, exec, model, ...given }) {
    const { watchOnce } = await import("../../runtime/consult/watch.js");
    const usual = watchDefaults();
    return watchOnce(call.workspace, call.caller, {
      quietMs: given.quietMs ?? usual.quietMs,
      sinceMs: given.sinceMs ?? usual.sinceMs,
      budget: given.budget ?? usual.budget,
      maxRuns: given.maxRuns ?? usual.maxRuns,
      settings: { agent, exec, model },
      signal: call.signal,
      warn: warningsOf(call),
    });
  },
  route: "POST /learnings/watch",
});

export const consolidate = procedure({
  name: "learnings.consolidate",
  description:
    "Have the configured agent propose merging learnings that repeat, and retiring contradicted ones.",
  writes: true,
  destructive: false,
  notifies: true,
  input: input.agentChoice,
  async handle(call, settings) {
    const consolidation = await import("../../runtime/consult/consolidate.js");
    return consolidation.consolidate(call.workspace, call.caller, settings, warningsOf(call));
  },
  route: "POST /learnings/consolidate",
});
