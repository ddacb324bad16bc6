import { refuseRuns } from "../caller.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { raise } from "../people/notices.js";
import { column, insertRow, UNLIMITED, updateRow } from "../store/rows.js";
import type { Columns, Db } from "../store/store.js";
import { sha256 } from "../text/hash.js";
import { shellWord } from "../text/words.js";
import { iso } from "../time.js";

export const DECISION_STATUSES = ["pending", "approved", "rejected", "edited", "superseded"] as const;
export const DECISION_SOURCES = ["manual", "diff", "transcript", "agent"] as const;
export type DecisionStatus = (typeof DECISION_STATUSES)[number];
export type DecisionSource = (typeof DECISION_SOURCES)[number];

/** A choice that was made along the way. Once approved, every later agent is told of it. */
export interface Decision {
  /** From its content's hash, so the same text is the same decision. */
  id: string;
  content: string;
  question: string | null;
  status: DecisionStatus;
  source: DecisionSource;
  /** From 0 to 1, for one that an agent drew from a transcript or a diff. */
  confidence: number | null;
  /** For one made in a run: the commit that the run started from, and then the one that landed its task. */
  commitSha: string | null;
  taskId: string | null;
  runId: string | null;
  docId: string | null;
  invariantId: string | null;
  syncedToDoc: boolean;
  contentHash: string;
  reviewedBy: string | null;
  reviewNote: string | null;
  /** The reviewer's wording, which stands in place of the content. */
  editedContent: string | null;
  reviewedAt: string | null;
  supersededBy: string | null;
  createdAt: string;
  updatedAt: string;
}

export interface NewDecision {
  content: string;
  question?: string;
  source?: DecisionSource;
  taskId?: string;
  docId?: string;
  commitSha?: string;
}

export interface DecisionFilter {
  status?: readonly DecisionStatus[] | DecisionStatus;
  source?: DecisionSource;
  taskId?: string;
  limit?: number;
}

const SELECT = `SELECT id, content, question, status, source, confidence, commit_sha AS "commitSha", task_id AS "taskId",
  run_id AS "runId", doc_id AS "docId", invariant_id AS "invariantId", content_hash AS "contentHash",
  reviewed_by AS "reviewedBy", review_note AS "reviewNote", edited_content AS "editedContent",
  superseded_by AS "supersededBy", reviewed_at, created_at, updated_at FROM decisions`;

type DecisionRow = Omit<Decision, "syncedToDoc" | "reviewedAt" | "createdAt" | "updatedAt"> & {
  reviewed_at: number | null;
  created_at: number;
  updated_at: number;
};

/** Returns the decision that already has this content, if there is one. */
export async function addDecision(
  db: Db,
  decision: NewDecision & { confidence?: number; runId?: string },
): Promise<Decision> {
  const { runId, taskId: ownTask } = db.caller;
  const hash = sha256(decision.content);
  const id = `dec-${hash.slice(0, 12)}`;

  if (!(await db.get("SELECT 1 FROM decisions WHERE id = :id", { id }))) {
    const taskId = decision.taskId ?? ownTask;
    await insertRow(db, "decisions", {
      id,
      content: decision.content,
      content_hash: hash,
      question: decision.question,
      source: runId ? "agent" : (decision.source ?? "manual"),
      commit_sha: decision.commitSha,
      task_id: taskId,
      run_id: runId ?? decision.runId,
      confidence: decision.confidence,
      doc_id: decision.docId,
      created_at: db.now,
      updated_at: db.now,
    });
    await appendEvent(db, "decision.added", { taskId, content: id });
    await raise(db, "decision", id);
  }
  return getDecision(db, id);
}

export async function getDecision(db: Db, id: string): Promise<Decision> {
  return toDecision((await db.get<DecisionRow>(`${SELECT} WHERE id = :id`, { id })) as DecisionRow);
}

/** Newest first. */
export async function listDecisions(
  db: Db,
  { status, source, taskId, limit = UNLIMITED }: DecisionFilter,
): Promise<Decision[]> {
  const conditions = [
    "1 = 1",
    status && "status IN :status",
    source && "source = :source",
    taskId && "task_id = :taskId",
  ];
  const sql = `${SELECT} WHERE ${conditions.filter(Boolean).join(" AND ")} ORDER BY created_at DESC, seq DESC LIMIT :limit`;
  const params = { status: [status ?? []].flat(), source: source ?? null, taskId: taskId ?? null, limit };
  return (await db.all<DecisionRow>(sql, params)).map(toDecision);
}

/** Moves a decision on, from one of the statuses that allow it. */
export async function reviewDecision(
  db: Db,
  id: string,
  status: Exclude<DecisionStatus, "pending">,
  details: { reviewer?: string; note?: string; editedContent?: string; supersededBy?: string },
): Promise<Decision> {
  refuseRuns(db.caller, "review a decision");
  const before = await getDecision(db, id);
  const allowed: DecisionStatus[] =
    status === "superseded" ? ["pending", "edited", "approved"] : ["pending", "edited"];
  if (!allowed.includes(before.status)) {
    throw new ConflictError(
      `${id} is ${before.status} and cannot be ${status}; it must be ${allowed.join(" or ")}`,
      `record a new one, with \`tx decision add TEXT${before.status === "approved" ? ` --supersedes ${shellWord(id)}` : ""}\``,
    );
  }

  const review: Columns = {
    reviewed_by: details.reviewer,
    review_note: details.note,
    edited_content: details.editedContent,
    reviewed_at: db.now,
  };
  await changeDecision(db, id, {
    status,
    ...(status === "superseded" ? { superseded_by: details.supersededBy } : review),
  });
  await appendEvent(db, `decision.${status}`, { taskId: before.taskId, content: id, metadata: details });
  return getDecision(db, id);
}

/** The decisions that a task's runs made belong with the commit that landed it. */
export async function linkDecisionsToCommit(db: Db, taskId: string, commit: string): Promise<void> {
  const sql = "SELECT id FROM decisions WHERE task_id = :taskId AND run_id IS NOT NULL AND source <> 'diff'";
  for (const id of await column(db, sql, { taskId })) {
    await changeDecision(db, id, { commit_sha: commit });
    await appendEvent(db, "decision.landed", { taskId, content: id, metadata: { commit } });
  }
}

export async function changeDecision(db: Db, id: string, columns: Columns): Promise<void> {
  await updateRow(db, "decisions", id, { ...columns, updated_at: db.now });
}

function toDecision({ reviewed_at, created_at, updated_at, ...row }: DecisionRow): Decision {
  return {
    ...row,
    syncedToDoc: row.invariantId !== null,
    reviewedAt: iso(reviewed_at),
    createdAt: iso(created_at),
    updatedAt: iso(updated_at),
  };
}
