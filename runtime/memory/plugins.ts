import { type Learning, type ScoredLearning, toLearning } from "../../core/memory/learning.js";
import { sha256 } from "../../core/text/hash.js";
import { fields } from "../../transcripts/fields.js";
import { importBeside, importDefault } from "../../workers/user-module.js";

const DEADLINE_MS = 20_000;

/** The default export of a module for `--retriever`, or its `search`. Results are best first. */
export type Retriever = (query: string, options: { limit: number }) => Retrieved[] | Promise<Retrieved[]>;

export type Retrieved = Partial<ScoredLearning> & { content: string };

/** The default export of a re-ranker module: a number for each learning, higher for better. */
export type Reranker = (query: string, learnings: Learning[]) => number[] | Promise<number[]>;

export async function retrieve(path: string, query: string, limit: number): Promise<ScoredLearning[]> {
  const found = await withinDeadline(async () => {
    let exported = await importDefault(path, "retriever");
    // An Effect layer is run by the module's own copies of tx and Effect.
    if (isLayer(exported)) {
      const { retrieverOf } = fields(await importBeside(path, "tx-runtime/effect"));
      exported = (retrieverOf as (layer: unknown) => Retriever)(exported);
    }
    const { search = exported, isAvailable } = fields(exported);
    if (typeof search !== "function") throw new Error("its default export is no function, and has no search");
    if (typeof isAvailable === "function" && !(await isAvailable.call(exported)))
      throw new Error("it says that it is not available");
    return search.call(exported, query, { limit });
  });
  if (!Array.isArray(found)) throw new Error("it returned no list");
  return found.slice(0, limit).map(toScoredLearning);
}

export async function rerank(path: string, query: string, learnings: Learning[]): Promise<number[]> {
  const scores = await withinDeadline(async () => {
    const exported = await importDefault(path, "re-ranker");
    if (typeof exported !== "function") throw new Error("its default export is no function");
    return exported(query, learnings);
  });
  if (Array.isArray(scores) && scores.length === learnings.length && scores.every(Number.isFinite))
    return scores;
  throw new Error("it did not return a number for each learning");
}

/** Gives another store's result the whole shape of a learning. */
function toScoredLearning(item: unknown): ScoredLearning {
  const given = fields(item);
  const text = (name: string): string | null => (typeof given[name] === "string" ? given[name] : null);
  const number = (name: string): number | undefined =>
    Number.isFinite(given[name]) ? (given[name] as number) : undefined;
  const content = text("content");
  if (!content) throw new Error("one of its results has no content");

  const now = Date.now();
  const row = {
    seq: 0,
    id: text("id") ?? `lr-${sha256(content).slice(0, 12)}`,
    content,
    category: text("category"),
    source_ref: text("sourceRef"),
    status: "active",
    confidence: null,
    consolidation: null,
    helpful_count: 0,
    task_id: null,
    run_id: null,
    note_path: null,
    files: "{}",
    created_at: now,
    updated_at: now,
  } as const;
  const score = number("relevanceScore") ?? number("score") ?? 0;
  return {
    ...toLearning(row, "project", false),
    relevanceScore: score,
    score,
    bm25Score: number("bm25Score") ?? 0,
    vectorScore: number("vectorScore") ?? 0,
    reason: text("reason") ?? "the retriever found it",
  };
}

function isLayer(value: unknown): boolean {
  return [Symbol.for("effect/Layer"), "~effect/Layer"].some((mark) => mark in fields(value));
}

function withinDeadline(work: () => Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      reject,
      DEADLINE_MS,
      new Error(`it gave no answer in ${DEADLINE_MS / 1000} seconds`),
    );
    work()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
