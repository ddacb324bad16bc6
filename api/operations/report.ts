import { toMarkdown } from "../../core/report/markdown.js";
import { markSeen, readReport } from "../../core/report/read.js";
import { parseTime } from "../../core/time.js";
import { surveySupervisors } from "../../runtime/coordinator/liveness.js";
import * as input from "../inputs.js";
import { mutation, query } from "../operation.js";

export const report = query({
  name: "report",
  description: "Say what needs a person, what failed and why, what landed, what is left, and what it cost.",
  input: () => ({
    since: input.optional(
      input.name(),
      "a time, or how long ago, such as 12h; by default a person's last look",
    ),
  }),
  async handle(db, { since }) {
    const swarms = (await surveySupervisors(db)).filter(
      ({ role, isApproval }) => role === "swarm" && !isApproval,
    );
    return readReport(db, swarms, since === undefined ? undefined : parseTime(since, db.now));
  },
  route: "GET /report",
  tool: { name: "tx_report", group: "people", readable: (found) => toMarkdown(found) },
  fromSandbox: true,
});

export const seen = mutation({
  name: "report.seen",
  description: "Record that a person has read the report, so that the next one starts where it ended.",
  destructive: true,
  input: () => ({ until: input.described(input.name(), "the `until` of the report that was read") }),
  handle: (db, { until }) => markSeen(db, parseTime(until, db.now)),
  route: "POST /report/seen",
  method: "markSeen",
  positional: (report: { until: string }) => ({ until: report.until }),
});
