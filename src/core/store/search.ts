import { column } from "./rows.js";
import type { Db } from "./store.js";

// The queries over learnings that only SQLite understands: FTS5 and sqlite-vec.

/** Vectors are compared in full only for the so many whose sketches are nearest. Up to this, search is exact. */
const SHORTLIST = 500;

export interface WordHit {
  seq: number;
  /** BM25: higher is better. */
  score: number;
}

/** The learnings that have any, or all, of some phrases. Each is quoted, so none can be read as syntax. */
export function matchPhrases(
  db: Db,
  phrases: readonly string[],
  needs: "any" | "all",
  limit: number,
): Promise<WordHit[]> {
  const query = phrases
    .map((phrase) => `"${phrase.replace(/["\0]/g, " ")}"`)
    .join(needs === "any" ? " OR " : " AND ");
  return db.all<WordHit>(
    `SELECT rowid AS seq, -bm25(learning_words) AS score FROM learning_words
     WHERE learning_words MATCH :query ORDER BY score DESC LIMIT :limit`,
    { query, limit },
  );
}

/** For scripts that put no spaces between words, which the index cannot tell apart. */
export function matchSubstring(db: Db, text: string, limit: number): Promise<number[]> {
  const sql =
    "SELECT seq FROM learnings WHERE status = 'active' AND instr(content, :text) > 0 ORDER BY seq DESC LIMIT :limit";
  return column<number>(db, sql, { text, limit });
}

/** The learnings whose vectors are nearest to one. */
export function nearestVectors(
  db: Db,
  query: { model: string; sketch: Uint8Array; vector: Uint8Array; limit: number },
): Promise<number[]> {
  return column<number>(
    db,
    `WITH shortlist AS MATERIALIZED (
       SELECT seq FROM learning_vectors WHERE model = :model
       ORDER BY vec_distance_hamming(vec_bit(sketch), vec_bit(:sketch)) LIMIT :shortlist)
     SELECT seq FROM shortlist CROSS JOIN learning_vectors USING (seq)
     WHERE seq NOT IN (SELECT seq FROM learnings WHERE status = 'proposed')
     ORDER BY vec_distance_cosine(vector, :vector) LIMIT :limit`,
    { ...query, shortlist: Math.max(SHORTLIST, query.limit * 4) },
  );
}
