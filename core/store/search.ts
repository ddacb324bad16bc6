import { column } from "./rows.js";
import type { Db } from "./store.js";

// The queries over learnings that each database spells in its own way.

/** Vectors are compared in full only for the so many whose sketches are nearest. Up to this, search is exact. */
const SHORTLIST = 500;

export interface WordHit {
  seq: number;
  /** BM25: higher is better. */
  score: number;
}

/** PostgreSQL's own ranking ignores how rare a word is. This is BM25, with each phrase counted once. */
const POSTGRES_BM25 = `
  WITH phrases AS (
    SELECT DISTINCT phraseto_tsquery('english', plain_words(phrase)) AS query FROM unnest(:phrases) AS phrase
  ), hits AS (
    SELECT seq, length(words) AS size, count(*) OVER (PARTITION BY query) AS having_it
    FROM phrases JOIN learning_words ON words @@ query
  ), whole AS (
    SELECT count(*) AS total, avg(length(words))::float8 AS usual_size FROM learning_words
  )
  SELECT seq, sum(ln(1 + (total - having_it + 0.5)::float8 / (having_it + 0.5)) * 2.2 / (1.3 + 0.9 * size / usual_size)) AS score
  FROM hits, whole GROUP BY seq
  HAVING :needs = 'any' OR count(*) = (SELECT count(*) FROM phrases WHERE numnode(query) > 0)
  ORDER BY score DESC, seq LIMIT :limit`;

/** The learnings that have any, or all, of some phrases. Each is quoted, so none can be read as syntax. */
export function matchPhrases(
  db: Db,
  phrases: readonly string[],
  needs: "any" | "all",
  limit: number,
): Promise<WordHit[]> {
  if (db.dialect === "postgres") return db.all<WordHit>(POSTGRES_BM25, { phrases, needs, limit });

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
  const sql = `SELECT seq FROM learnings
    WHERE status = 'active' AND ${db.dialect === "postgres" ? "strpos" : "instr"}(content, :text) > 0
    ORDER BY seq DESC LIMIT :limit`;
  return column<number>(db, sql, { text, limit });
}

/** The vectors of the active learnings that are nearest to one, and with no extension to compare them, some more. */
export function nearestVectors(
  db: Db,
  query: { model: string; sketch: Uint8Array; vector: Uint8Array; limit: number },
): Promise<Array<{ seq: number; vector: Uint8Array }>> {
  const bits = (bytes: string): string => `('x' || encode(${bytes}, 'hex'))::varbit`;
  const [distance, nearest] =
    db.dialect === "postgres"
      ? [`bit_count(${bits("sketch")} # (SELECT ${bits(":sketch")}))`, ""]
      : [
          "vec_distance_hamming(vec_bit(sketch), vec_bit(:sketch))",
          "ORDER BY vec_distance_cosine(vector, :vector) LIMIT :limit",
        ];
  return db.all(
    `WITH shortlist AS MATERIALIZED (
       SELECT seq FROM learning_vectors WHERE model = :model ORDER BY ${distance} LIMIT :shortlist)
     SELECT shortlist.seq, vector FROM shortlist CROSS JOIN learning_vectors
     WHERE learning_vectors.seq = shortlist.seq
       AND shortlist.seq NOT IN (SELECT seq FROM learnings WHERE status = 'proposed')
     ${nearest}`,
    { ...query, shortlist: Math.max(SHORTLIST, query.limit * 4) },
  );
}
