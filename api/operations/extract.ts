import * as input from "../inputs.js";
import { procedure } from "../operation.js";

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
});
