import type { Artifact } from "../../core/artifacts/artifact.js";
import { artifactsOf } from "../../core/artifacts/artifacts.js";
import { type ChangeRow, openChangeOf } from "../../core/changes/change.js";
import type { ScoredLearning } from "../../core/memory/learning.js";
import { latestPending, type Message, taskChannel } from "../../core/messages/messages.js";
import { type Checkpoint, checkpointsOf } from "../../core/people/checkpoints.js";
import { type Question, questionsOf } from "../../core/people/questions.js";
import { listPlainPins, type Pin } from "../../core/pins/pins.js";
import { originOf } from "../../core/plans/source.js";
import { earlierRuns } from "../../core/runs/list.js";
import type { RunRow } from "../../core/runs/run.js";
import { type Decision, listDecisions } from "../../core/specs/decisions.js";
import { docPathsOf } from "../../core/specs/docs.js";
import { byId } from "../../core/store/rows.js";
import type { Db } from "../../core/store/store.js";
import { pathIds } from "../../core/tasks/hierarchy.js";
import { getTasks, selectTasks } from "../../core/tasks/read.js";
import { retryNotesOf } from "../../core/tasks/retry.js";
import type { Task } from "../../core/tasks/task.js";

/** How many of each kind of thing an agent is told, at most. The newest are kept. */
const MOST = { ancestors: 20, finished: 30, decisions: 100, checkpoints: 5, messages: 20, artifacts: 100 };

/** What an agent is told, beyond the task itself. */
export interface Briefing {
  /** The tasks that it is part of, from the top. */
  ancestors: Task[];
  /** The file of the plan that it came from, from the project's root, and the text above that plan's tasks. */
  origin: { file?: string; preamble?: string };
  pins: Pin[];
  decisions: Decision[];
  /** The paths of the docs linked to it or to an ancestor. */
  docs: string[];
  /** Its blockers and children, most recently done first. */
  finished: Task[];
  /** Its own, and those of its blockers and children. */
  artifacts: Artifact[];
  checkpoints: Checkpoint[];
  messages: Message[];
  /** Those that have been answered. */
  questions: Question[];
  /** The task's earlier runs, newest first. */
  earlier: RunRow[];
  /** Why a person sent its work back. */
  rejection: string | null;
  /** What people have said in having it tried again. */
  retryNotes: string[];
  /** The work of its earlier runs has been set aside. */
  startsAfresh: boolean;
  /** These take a search, and so more than the store. */
  learnings?: ScoredLearning[];
}

export async function readBriefing(
  db: Db,
  { id, blockedBy, children }: Task,
  change?: ChangeRow,
): Promise<Briefing> {
  const finished = "WHERE id IN :ids AND status = 'done' ORDER BY completed_at DESC LIMIT :limit";
  const path = await pathIds(db, id);
  const above = byId(await getTasks(db, path.slice(0, -1).slice(-MOST.ancestors)));
  return {
    ancestors: path.flatMap((step) => above.get(step) ?? []),
    origin: await originOf(db, path),
    pins: await listPlainPins(db),
    decisions: await listDecisions(db, { status: "approved", limit: MOST.decisions }),
    docs: await docPathsOf(db, path),
    finished: await selectTasks(db, finished, { ids: [...blockedBy, ...children], limit: MOST.finished }),
    artifacts: (await artifactsOf(db, [id, ...blockedBy, ...children])).slice(-MOST.artifacts),
    checkpoints: await checkpointsOf(db, id, MOST.checkpoints),
    messages: await latestPending(db, taskChannel(id), MOST.messages),
    questions: (await questionsOf(db, id)).filter(({ answer }) => answer !== null),
    earlier: await earlierRuns(db, id),
    rejection: (await openChangeOf(db, id))?.rejection ?? null,
    retryNotes: await retryNotesOf(db, id),
    startsAfresh: change?.starts_afresh === 1,
  };
}
