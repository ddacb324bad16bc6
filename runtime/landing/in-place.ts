import {
  awaitsApproval,
  type ChangeRow,
  ensureChange,
  isFinished,
  moveChange,
} from "../../core/changes/change.js";
import type { Place } from "../folders/environment.js";
import { SUCCEEDED } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { shellOf } from "../run/supervise.js";
import { reportFlaky, runCheck } from "./check.js";
import type { Report } from "./report.js";
import { FOR_REVIEW, type Route } from "./route.js";

/** For work in the project's own folder. With no review, it needs no change, and writes nothing of its own. */
export function inPlace(run: LiveRun, place: Place): Route {
  const finished = isFinished(run.assignment.change) ? run.assignment.change : undefined;
  return {
    prepare: async () => (finished ? { kind: "finished" } : { kind: "work", place }),

    async submit(report) {
      const change = report.columns.needs_review ? await record(run, report) : finished;
      return async () => {
        for (const check of report.checks) await run.step("verify", () => verify(run, place, check));
        if (!change || !awaitsApproval(change)) return run.stop.cause ?? SUCCEEDED;

        await run.write((db) =>
          moveChange(db, change, "submitted", { checks: JSON.stringify(report.checks) }),
        );
        return FOR_REVIEW;
      };
    },

    keep: async () => {},
  };
}

function record(run: LiveRun, { columns }: Report): Promise<ChangeRow> {
  return run.write(async (db) =>
    moveChange(db, await ensureChange(db, run.task.id), "submitted", {
      ...columns,
      target: null,
      tree: null,
      findings: null,
      submitted_at: db.now,
    }),
  );
}

/** A failure is tried once more. There is no bare tip to compare with, since the work is in the only tree. */
async function verify(run: LiveRun, place: Place, check: string): Promise<void> {
  const { supervision } = run;
  const shell = await shellOf(run, place, "verify.log");
  const about = { subjects: [{ runId: run.id, taskId: run.task.id }], tree: null };

  const first = await runCheck(supervision, shell, check, about);
  if (!first) return;
  const second = await runCheck(supervision, shell, check, about);
  if (second) throw new Setback("verify_failed", second);
  await reportFlaky(supervision, about.subjects, { check, message: first });
}
