import { refuseRuns } from "../caller.js";
import { ConflictError, ForbiddenError } from "../errors.js";
import { appendEvent, type EventType } from "../events/events.js";
import { raise } from "../people/notices.js";
import { countRows, insertRow, UNLIMITED, updateRow } from "../store/rows.js";
import type { Columns, Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { sha256 } from "../text/hash.js";
import { iso } from "../time.js";
import {
  type Consolidation,
  consolidationOf,
  type LearningRow,
  type LearningStatus,
  learningRow,
  type Ties,
  tiesOf,
} from "./learning.js";

/** An agent in a loop must not bury the rest. */
const MOST_FROM_A_RUN = 50;

export interface LearningDraft {
  content: string;
  category?: string;
  sourceRef?: string;
  ties?: Ties;
  /** Makes it a proposal of its own, even where a learning has the same text. */
  consolidation?: Consolidation;
  /** For one that an agent has proposed. */
  proposal?: { runId: string; taskId: string | null; confidence: number; isApproved: boolean };
}

/** The same text is stored once. Adding it again adds any files, and confirms it against them. */
export async function addLearning(
  db: Db,
  draft: LearningDraft,
): Promise<{ row: LearningRow; created: boolean }> {
  const content = tidy(draft.content);
  const { category, ties = {}, proposal, consolidation } = draft;

  const same = consolidation ? undefined : await rowWithText(db, content);
  if (same && proposal) return { row: same, created: false };
  if (same) {
    const columns = {
      category: same.category ?? category,
      files: JSON.stringify({ ...tiesOf(same), ...ties }),
      status: db.caller.runId ? same.status : "active",
    };
    return { row: await change(db, same, "learning.edited", columns), created: false };
  }

  const { runId, taskId } = proposal ?? db.caller;
  if (!proposal && runId) await refuseTooMany(db, runId);
  const id = await freeId(db, consolidation ? JSON.stringify(consolidation) : content);
  const isProposed = proposal?.isApproved === false;
  await insertRow(db, "learnings", {
    id,
    content,
    category,
    source_ref: draft.sourceRef ?? taskId,
    files: JSON.stringify(ties),
    status: isProposed ? "proposed" : "active",
    confidence: proposal?.confidence,
    consolidation: consolidation && JSON.stringify(consolidation),
    task_id: taskId,
    run_id: runId,
    created_at: db.now,
    updated_at: db.now,
  });
  await appendEvent(db, "learning.added", { taskId, content: id });
  if (isProposed) await raise(db, "learning", id);
  return { row: await learningRow(db, id), created: true };
}

export async function editLearning(
  db: Db,
  row: LearningRow,
  edit: { content?: string; category?: string | null; sourceRef?: string | null; ties: Ties },
): Promise<LearningRow> {
  if (row.run_id !== db.caller.runId) refuseRuns(db.caller, "edit a learning that it did not add");
  refuseSections(row);

  const content = edit.content && tidy(edit.content);
  const same = content && !row.consolidation ? await rowWithText(db, content) : undefined;
  if (same && same.id !== row.id)
    throw new ConflictError(
      `${same.id} already says that`,
      `remove this one with \`${txCommand("learning:rm", [row.id])}\``,
    );

  const columns = {
    content,
    category: edit.category,
    source_ref: edit.sourceRef,
    files: JSON.stringify(edit.ties),
  };
  return change(db, row, "learning.edited", columns);
}

export async function approveLearning(db: Db, row: LearningRow): Promise<LearningRow> {
  refuseRuns(db.caller, "approve a learning");
  const consolidation = consolidationOf(row);
  return consolidation
    ? consolidate(db, row, consolidation)
    : change(db, row, "learning.approved", { status: "active" });
}

/** The first learning takes the proposal's wording, and keeps all the others' among its earlier ones. */
async function consolidate(
  db: Db,
  proposal: LearningRow,
  { action, learnings }: Consolidation,
): Promise<LearningRow> {
  const rows: LearningRow[] = [];
  for (const { id, content } of learnings) {
    const row: LearningRow | undefined = await learningRow(db, id);
    if (row?.content !== content)
      throw new ConflictError(
        `${id} has been ${row ? "reworded" : "removed"} since ${proposal.id} was proposed`,
        `discard it with \`${txCommand("learning:rm", [proposal.id])}\`, and run \`tx learning:consolidate\` again`,
      );
    rows.push(row);
  }

  const [kept, ...others] = rows as [LearningRow, ...LearningRow[]];
  for (const other of others) {
    await db.run("UPDATE learning_versions SET seq = :to WHERE seq = :from", {
      from: other.seq,
      to: kept.seq,
    });
    await insertRow(db, "learning_versions", { seq: kept.seq, replaced_at: db.now, content: other.content });
    await removeLearning(db, other);
  }
  await removeLearning(db, proposal);

  // What was wrong passes on neither its files nor its credit.
  const sources = action === "merge" ? rows : [kept];
  const edited = await editLearning(db, kept, {
    content: proposal.content,
    category: proposal.category ?? sources.find(({ category }) => category)?.category,
    ties: Object.assign({}, ...sources.toReversed().map(tiesOf), tiesOf(proposal)),
  });
  const helped = sources.reduce((sum, row) => sum + row.helpful_count, 0);
  return change(db, edited, "learning.edited", { helpful_count: helped });
}

export function markHelpful(db: Db, row: LearningRow): Promise<LearningRow> {
  return change(db, row, row.note_path ? undefined : "learning.helped", {
    helpful_count: row.helpful_count + 1,
  });
}

export async function removeLearning(db: Db, row: LearningRow): Promise<LearningRow> {
  if (row.run_id !== db.caller.runId) refuseRuns(db.caller, "remove a learning that it did not add");
  refuseSections(row);
  await db.run("DELETE FROM learnings WHERE id = :id", { id: row.id });
  // The text goes in the log, so that a slip loses nothing.
  await appendEvent(db, "learning.removed", { content: row.id, metadata: { content: row.content } });
  return row;
}

export function tiedByRun(db: Db, runId: string): Promise<LearningRow[]> {
  return db.all("SELECT * FROM learnings WHERE run_id = :runId AND files <> '{}'", { runId });
}

/** One that has been removed, or tied to something else, since it was read is left alone. */
export async function retieLearning(db: Db, { id, files }: LearningRow, ties: Ties): Promise<void> {
  const row: LearningRow | undefined = await learningRow(db, id);
  if (row?.files === files) await change(db, row, "learning.edited", { files: JSON.stringify(ties) });
}

export interface LearningFilter {
  category?: string;
  status?: LearningStatus;
  limit?: number;
}

/** Newest first, without the sections of notes. */
export function listLearnings(
  db: Db,
  { category, status, limit = UNLIMITED }: LearningFilter,
): Promise<LearningRow[]> {
  const conditions = ["note_path IS NULL", category && "category = :category", status && "status = :status"];
  return db.all<LearningRow>(
    `SELECT * FROM learnings WHERE ${conditions.filter(Boolean).join(" AND ")} ORDER BY created_at DESC, seq DESC LIMIT :limit`,
    { category: category ?? null, status: status ?? null, limit },
  );
}

export interface LearningVersion {
  content: string;
  replacedAt: string;
}

/** Its earlier wordings, oldest first. */
export async function versionsOf(db: Db, { seq }: LearningRow): Promise<LearningVersion[]> {
  const sql = "SELECT content, replaced_at FROM learning_versions WHERE seq = :seq ORDER BY replaced_at, id";
  const rows = await db.all<{ content: string; replaced_at: number }>(sql, { seq });
  return rows.map(({ content, replaced_at }) => ({ content, replacedAt: iso(replaced_at) }));
}

/** Only a `learning.*` event makes a change travel, and a note's sections stay where they were indexed. */
async function change(
  db: Db,
  row: LearningRow,
  event: EventType | undefined,
  columns: Columns,
): Promise<LearningRow> {
  const differs = ([name, value]: [string, unknown]): boolean =>
    value !== undefined && value !== row[name as keyof LearningRow];
  if (!Object.entries(columns).some(differs)) return row;

  await updateRow(db, "learnings", row.id, { ...columns, updated_at: db.now });
  if (event) await appendEvent(db, event, { content: row.id });
  return learningRow(db, row.id);
}

function tidy(content: string): string {
  return content.normalize().replaceAll("\r\n", "\n").trim();
}

function rowWithText(db: Db, content: string): Promise<LearningRow | undefined> {
  return db.get<LearningRow>(
    "SELECT * FROM learnings WHERE substr(content, 1, 64) = substr(:content, 1, 64) AND content = :content AND note_path IS NULL AND consolidation IS NULL",
    { content },
  );
}

/** From the text, so that two clones that learn the same thing agree. One that was reworded keeps its id. */
async function freeId(db: Db, content: string): Promise<string> {
  const id = `lr-${sha256(content).slice(0, 12)}`;
  return (await db.get("SELECT 1 FROM learnings WHERE id = :id", { id }))
    ? freeId(db, `${content}\n${id}`)
    : id;
}

async function refuseTooMany(db: Db, runId: string): Promise<void> {
  if ((await countRows(db, "learnings WHERE run_id = :runId", { runId })) >= MOST_FROM_A_RUN)
    throw new ForbiddenError(
      `a run may add at most ${MOST_FROM_A_RUN} learnings`,
      "put the rest in your summary",
    );
}

function refuseSections({ id, note_path: path }: LearningRow): void {
  if (path)
    throw new ConflictError(
      `${id} is a section of ${path}`,
      "change it there, and run `tx memory add` on it",
    );
}
