import { type ChangeRow, moveChange, openChangeOf } from "../../core/changes/change.js";
import { appendEvent } from "../../core/events/events.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { getRunRow } from "../../core/runs/run.js";
import { oneLine } from "../../core/text/words.js";
import { Folder } from "../../workers/folders/folder.js";
import { processHolder, takeFolder } from "../../workers/folders/pool.js";
import { type Executor, MAX_REVIEWED_DIFF } from "../execute/executor.js";
import { releaseFolder } from "../folders/remove.js";
import { judge } from "../run/judge.js";
import { Setback } from "../run/setback.js";
import { failingAs, setUpFor, type Work } from "./work.js";

/** After this many, a person decides. */
const MAX_REJECTIONS = 3;
const NO_VERDICT: Outcome = { reason: "unreported", message: "it ended without one" };

/** Has a second agent judge a change. Returns how its run ends, unless the change is approved and goes on. */
export async function review(work: Work, reviewer: Executor): Promise<Outcome | undefined> {
  const { run } = work;
  const ending = await runReviewer(work, reviewer, run.assignment.change as ChangeRow);
  run.stop.throwIfStopped();

  return run.write(async (db) => {
    const [{ verdict, summary }, change] = [await getRunRow(db, run.id), await openChangeOf(db, run.task.id)];
    if (!change) throw new Setback("claim_lost", "the task is no longer this run's");
    if (!verdict)
      return ending.reason === "succeeded" || ending.reason === "unreported" ? NO_VERDICT : ending;

    await appendEvent(db, `review.${verdict}`, { taskId: run.task.id, runId: run.id, content: summary });
    if (verdict === "approved")
      return void (await moveChange(db, change, "submitted", {
        reviewed_tree: change.tree,
        rejection: null,
      }));

    const rejections = change.rejections + 1;
    if (rejections >= MAX_REJECTIONS) {
      const findings = `${reviewer.agent} has rejected it ${rejections} times: ${oneLine(summary ?? "", 1000)}`;
      await moveChange(db, change, "submitted", { findings, rejections });
      return { reason: "held", message: `its work is held: ${findings}` };
    }
    await moveChange(db, change, "draft", { rejection: summary, rejections });
    return { reason: "rejected", message: `${reviewer.agent} rejected it: ${summary}` };
  });
}

/** It works in a folder like a check's, so whatever it writes is thrown away. */
async function runReviewer(work: Work, reviewer: Executor, change: ChangeRow): Promise<Outcome> {
  const { run, worktree, folders, slot } = work;
  const { supervision } = run;
  const span = { base: change.base as string, head: change.head as string };
  const folder = new Folder(worktree.repository, takeFolder(folders.home, "check", processHolder()));

  try {
    const execute = await run.step("prepare", () =>
      failingAs("setup_failed", async () => {
        await folder.checkOutAfresh(span.head);
        // It can read the code without its dependencies.
        await setUpFor(work, folder);
        const git = worktree.repository.git.with({ maxOutput: MAX_REVIEWED_DIFF });
        const forms = ["--no-color", "--no-ext-diff", "--stat", "--patch"];
        const diff = await git.run(["diff", ...forms, span.base, span.head, "--"]);
        return reviewer.prepare(run, {
          cwd: folder.cwd,
          folder,
          slot,
          review: { ...span, diff, summary: change.summary },
        });
      }),
    );
    return judge(await run.step("execute", execute));
  } finally {
    const unstopped = { ...worktree.repository, git: worktree.repository.git.with({ signal: undefined }) };
    await releaseFolder(new Folder(unstopped, folder.holding), supervision.settings.concurrency, (message) =>
      supervision.notice(message, "warning"),
    );
  }
}
