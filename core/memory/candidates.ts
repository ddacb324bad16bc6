import { matchPhrases, matchSubstring } from "../store/search.js";
import type { Db } from "../store/store.js";
import { type LearningRow, tiesOf } from "./learning.js";
import { hasLiteral, type Terms } from "./terms.js";
import { concerns, tiedRows } from "./tied-files.js";
import { nearestTo, similarity, vectorsOf } from "./vectors.js";

/** A name that more learnings than this have, such as "GitHub", picks out none of them. */
const RARE = 5;

export interface Query extends Terms {
  /** How many to take by words, and how many by meaning. */
  depth: number;
  meaning?: { model: string; vector: Float32Array };
}

/** A learning that may answer a query, with the evidence. */
export interface Candidate {
  row: LearningRow;
  /** 0 if it was not among the best by words. */
  bm25: number;
  hasAllWords: boolean;
  /** How many of the query's identifiers, paths and codes it has. */
  exactness: number;
  vector?: Float32Array;
  similarity?: number;
}

/** `also` are learnings that compete whether or not the query finds them. */
export async function findCandidates(
  db: Db,
  query: Query,
  also: readonly number[] = [],
): Promise<Candidate[]> {
  const { words, meaning, depth } = query;
  const byWords = words.length > 0 ? await matchPhrases(db, words, "any", depth) : [];
  const byAllWords = words.length > 1 ? await matchPhrases(db, words, "all", depth) : byWords;
  const byMeaning = meaning ? await nearestTo(db, meaning.model, meaning.vector, depth) : [];
  const exact = await exactHits(db, query);

  const bm25 = new Map([...byWords, ...byAllWords].map(({ seq, score }) => [seq, score]));
  const complete = new Set(byAllWords.map(({ seq }) => seq));
  const seqs = [...new Set([...bm25.keys(), ...byMeaning, ...exact, ...also])];
  const vectors = meaning && (await vectorsOf(db, meaning.model, seqs));

  return (await rowsOf(db, seqs)).map((row) => {
    const vector = vectors?.get(row.seq);
    return {
      row,
      bm25: bm25.get(row.seq) ?? 0,
      hasAllWords: complete.has(row.seq),
      exactness: exact.filter((seq) => seq === row.seq).length,
      vector,
      similarity: meaning && vector && similarity(vector, meaning.vector),
    };
  });
}

/** Each learning once for every literal that it has. */
async function exactHits(db: Db, { literals, unspaced, depth }: Query): Promise<number[]> {
  const hits: number[] = [];
  for (const text of unspaced) hits.push(...(await matchSubstring(db, text, depth)));

  const isPath = (literal: string): boolean => /[/.]/.test(literal);
  const tied = literals.some(({ text }) => isPath(text)) ? await tiedRows(db) : [];
  for (const { text: literal, isCertain } of literals) {
    // The index has split it into words and stemmed them, so what it finds has to be checked.
    const alike = await matchPhrases(db, [literal], "all", depth * 4);
    const rows = await rowsOf(
      db,
      alike.map(({ seq }) => seq),
    );
    const naming = rows.filter((row) =>
      hasLiteral([row.content, ...Object.keys(tiesOf(row))].join("\n"), literal),
    );

    if (isCertain || naming.length <= RARE) hits.push(...naming.map(({ seq }) => seq));
    if (isPath(literal))
      hits.push(
        ...tied
          .filter((row) => concerns(row, literal))
          .slice(0, depth)
          .map(({ seq }) => seq),
      );
  }
  return hits;
}

function rowsOf(db: Db, seqs: readonly number[]): Promise<LearningRow[]> {
  return db.all<LearningRow>("SELECT * FROM learnings WHERE seq IN :seqs ORDER BY seq DESC", { seqs });
}
