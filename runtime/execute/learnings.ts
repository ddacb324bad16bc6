import { SYSTEM } from "../../core/caller.js";
import { messageOf } from "../../core/errors.js";
import { appendEvent } from "../../core/events/events.js";
import type { ScoredLearning } from "../../core/memory/learning.js";
import { retieLearning, tiedByRun } from "../../core/memory/learnings.js";
import { oneLine } from "../../core/text/words.js";
import { contextFor, withinBudget } from "../memory/context.js";
import { Memory } from "../memory/memory.js";
import type { LiveRun } from "../run/live-run.js";

const MOST_IN_A_PROMPT = 8;

/** Finds the learnings for a run's prompt, and records which they were. No failure of the search fails the run. */
export async function learningsFor(
  run: LiveRun,
  cwd: string,
  characters: number,
  retriever?: string,
): Promise<ScoredLearning[]> {
  if (characters === 0) return [];
  const { supervision, task, id: runId } = run;

  const searching = Memory.use({ workspace: supervision.workspace, caller: SYSTEM, cwd }, (memory) =>
    contextFor(memory, task, { limit: MOST_IN_A_PROMPT, retriever, isPatient: true }),
  ).catch((error: unknown) => ({
    learnings: [],
    notices: [`no learnings were looked up: ${messageOf(error)}`],
  }));
  const found = await run.stop.unlessStopped(searching);

  // The numbers in a notice change from run to run, and its point does not.
  for (const notice of found.notices) supervision.warnOnce(notice, notice.replace(/\d+/g, ""));
  const given = withinBudget(found.learnings, characters);
  if (given.length > 0) {
    const learnings = given.map(({ id, content, reason }) => ({
      id,
      content: oneLine(content, 200),
      reason,
    }));
    const content = `with ${given.map(({ id }) => id).join(", ")}`;
    await supervision.write((db) =>
      appendEvent(db, "run.briefed", { runId, content, metadata: { learnings } }),
    );
  }
  return given;
}

/** A run goes on editing after it has noted something, so its learnings remember the files as it leaves them. */
export async function settleLearnings({ supervision, id }: LiveRun, cwd: string): Promise<void> {
  const rows = await supervision.read((db) => tiedByRun(db, id));
  if (rows.length === 0) return;

  await Memory.use({ workspace: supervision.workspace, caller: SYSTEM, cwd }, async ({ anchors }) => {
    for (const row of rows) {
      const ties = await anchors.renew(row);
      await supervision.write((db) => retieLearning(db, row, ties));
    }
  });
}
