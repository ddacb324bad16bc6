import type { Db } from "../store/store.js";
import { clip } from "../text/words.js";
import { iso } from "../time.js";

export const LEARNING_STATUSES = ["active", "proposed"] as const;
export type LearningStatus = (typeof LEARNING_STATUSES)[number];

/** Something worth knowing, for whoever meets the same ground. */
export interface Learning {
  id: string;
  content: string;
  category: string | null;
  /** Where it came from. For one that a run added, its task. */
  sourceRef: string | null;
  /** The paths and globs that it concerns, from the project's root. */
  files: string[];
  /** The functions, classes and types that it concerns, in those files. */
  symbols: Array<{ file: string; name: string }>;
  /** Whether one of those symbols, or a file that it concerns as a whole, has changed or gone since. */
  stale: boolean;
  /** One that is `proposed` is found by no search until it is approved. */
  status: LearningStatus;
  /** From 0 to 1, for one that an agent drew from a transcript. */
  confidence: number | null;
  /** Set on a proposal that would take the place of other learnings. */
  consolidation: Consolidation | null;
  helpfulCount: number;
  taskId: string | null;
  runId: string | null;
  /** The note that it is a section of, if any. */
  notePath: string | null;
  /** A `global` one is the user's, and is found from all their projects. */
  scope: "project" | "global";
  createdAt: string;
  updatedAt: string;
}

/** Several learnings that should be one. */
export interface Consolidation {
  /** They say the same, or the first shows the others to be wrong. */
  action: "merge" | "retire";
  reason: string;
  /** As they read when it was proposed. The first stays, with the proposal's wording. */
  learnings: Array<{ id: string; content: string }>;
}

/** A learning as a search found it. Each score is at most 1. */
export interface ScoredLearning extends Learning {
  /** Its standing among these results, which are in this order. */
  relevanceScore: number;
  /** The same, under a shorter name. */
  score: number;
  /** Its BM25 as a share of the best. */
  bm25Score: number;
  /** The cosine of its vector and the query's, or 0 when either has none. */
  vectorScore: number;
  /** Why it was chosen, in words. */
  reason: string;
}

export interface LearningRow {
  seq: number;
  id: string;
  status: LearningStatus;
  confidence: number | null;
  consolidation: string | null;
  helpful_count: number;
  category: string | null;
  source_ref: string | null;
  task_id: string | null;
  run_id: string | null;
  note_path: string | null;
  files: string;
  created_at: number;
  updated_at: number;
  content: string;
}

/** Each path or glob, with a hash of what the file held; or `path::name`, with `symbol:fingerprint:hash`. */
export type Ties = Record<string, string | null>;

export function tiesOf(row: Pick<LearningRow, "files">): Ties {
  return JSON.parse(row.files);
}

/** One tie, taken apart. */
export interface Anchor {
  path: string;
  /** Of the whole file. While that is the same, a symbol in it needs no parser. */
  hash: string | null;
  symbol?: string;
  fingerprint?: string;
}

export function anchorsOf(row: Pick<LearningRow, "files">): Anchor[] {
  return Object.entries(tiesOf(row)).map(([key, value]) => {
    const [, fingerprint, hash] = /^symbol:(\w+):(\w+)$/.exec(String(value)) ?? [];
    const [, path, symbol] = /^(.+)::(.+)$/s.exec(key) ?? [];
    return hash && path ? { path, hash, symbol, fingerprint } : { path: key, hash: value };
  });
}

export function toTies(anchors: readonly Anchor[]): Ties {
  return Object.fromEntries(
    anchors.map(({ path, hash, symbol, fingerprint }) =>
      symbol ? [`${path}::${symbol}`, `symbol:${fingerprint}:${hash}`] : [path, hash],
    ),
  );
}

/** A learning's files as people read them, with the symbols in each. */
export function placesOf({ files, symbols }: Pick<Learning, "files" | "symbols">): string[] {
  return files.map((path) => {
    const names = symbols.filter(({ file }) => file === path).map(({ name }) => name);
    return names.length > 0 ? `${names.join(" and ")} in ${path}` : path;
  });
}

export function consolidationOf(row: LearningRow): Consolidation | null {
  return JSON.parse(row.consolidation ?? "null");
}

/** What approving one would do, in words. */
export function describeConsolidation({ action, reason, learnings }: Consolidation): string {
  const replaced = action === "merge" ? learnings : learnings.slice(1);
  return [
    `${action === "merge" ? "This wording would replace these" : "This would stay, and these would be retired"}. ${reason}`.trim(),
    ...replaced.map(({ id, content }) => `${id}: ${clip(content, 1500)}`),
  ].join("\n");
}

export async function learningRow(db: Db, id: string): Promise<LearningRow> {
  return (await db.get<LearningRow>("SELECT * FROM learnings WHERE id = :id", { id })) as LearningRow;
}

export function proposedRows(db: Db): Promise<LearningRow[]> {
  return db.all<LearningRow>("SELECT * FROM learnings WHERE status = 'proposed' ORDER BY seq");
}

export function toLearning(
  row: LearningRow,
  scope: Learning["scope"],
  stale: boolean,
  anchors = anchorsOf(row),
): Learning {
  return {
    id: row.id,
    content: row.content,
    category: row.category,
    sourceRef: row.source_ref,
    files: [...new Set(anchors.map(({ path }) => path))],
    symbols: anchors.flatMap(({ path, symbol }) => (symbol ? { file: path, name: symbol } : [])),
    stale,
    status: row.status,
    confidence: row.confidence,
    consolidation: consolidationOf(row),
    helpfulCount: row.helpful_count,
    taskId: row.task_id,
    runId: row.run_id,
    notePath: row.note_path,
    scope,
    createdAt: iso(row.created_at),
    updatedAt: iso(row.updated_at),
  };
}
