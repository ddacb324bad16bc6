import { nearestVectors } from "../store/search.js";
import type { Db } from "../store/store.js";
import { sha256 } from "../text/hash.js";

// Vectors are derived, so storing one is no event and never travels. All are of length 1.

/** How many queries' and tasks' vectors are kept. */
const MOST_TEXTS = 10_000;

export interface Unembedded {
  seq: number;
  content: string;
}

export async function countVectors(db: Db, model: string): Promise<{ total: number; missing: number }> {
  const { total = 0, embedded = 0 } =
    (await db.get<{ total: number; embedded: number }>(
      `SELECT (SELECT count(*) FROM learnings) AS total, (SELECT count(*) FROM learning_vectors WHERE model = :model) AS embedded`,
      { model },
    )) ?? {};
  return { total, missing: total - embedded };
}

/** Those with no vector from this model, newest first. */
export function unembedded(
  db: Db,
  model: string,
  limit: number,
  before = Number.MAX_SAFE_INTEGER,
): Promise<Unembedded[]> {
  return db.all<Unembedded>(
    `SELECT seq, content FROM learnings WHERE seq < :before
       AND NOT EXISTS (SELECT 1 FROM learning_vectors WHERE seq = learnings.seq AND model = :model)
     ORDER BY seq DESC LIMIT :limit`,
    { model, limit, before },
  );
}

/** One that was reworded or removed while the model was at work is left without. */
export async function saveVector(
  db: Db,
  model: string,
  { seq, content }: Unembedded,
  vector: Float32Array,
): Promise<void> {
  await db.run(
    `INSERT INTO learning_vectors (seq, model, sketch, vector)
     SELECT seq, :model, :sketch, :vector FROM learnings WHERE seq = :seq AND content = :content
     ON CONFLICT (seq) DO UPDATE SET model = :model, sketch = :sketch, vector = :vector`,
    { seq, content, model, ...encode(vector) },
  );
}

export async function forgetVectors(db: Db): Promise<void> {
  await db.run("DELETE FROM learning_vectors");
  await db.run("DELETE FROM text_vectors");
}

export async function nearestTo(
  db: Db,
  model: string,
  vector: Float32Array,
  limit: number,
): Promise<number[]> {
  const near = await nearestVectors(db, { model, limit, ...encode(vector) });
  return near
    .map((row) => ({ seq: row.seq, likeness: similarity(decode(row.vector), vector) }))
    .sort((left, right) => right.likeness - left.likeness)
    .slice(0, limit)
    .map(({ seq }) => seq);
}

export async function vectorsOf(
  db: Db,
  model: string,
  seqs: readonly number[],
): Promise<Map<number, Float32Array>> {
  const sql = "SELECT seq, model, vector FROM learning_vectors WHERE seq IN :seqs";
  const rows = await db.all<{ seq: number; model: string; vector: Uint8Array }>(sql, { seqs });
  return new Map(rows.filter((row) => row.model === model).map(({ seq, vector }) => [seq, decode(vector)]));
}

export async function recallTextVector(
  db: Db,
  model: string,
  text: string,
): Promise<Float32Array | undefined> {
  const sql = "SELECT vector FROM text_vectors WHERE hash = :hash";
  const row = await db.get<{ vector: Uint8Array }>(sql, { hash: keyOf(model, text) });
  return row && decode(row.vector);
}

export async function keepTextVector(
  db: Db,
  model: string,
  text: string,
  vector: Float32Array,
): Promise<void> {
  await db.run("INSERT INTO text_vectors (hash, vector) VALUES (:hash, :vector) ON CONFLICT DO NOTHING", {
    hash: keyOf(model, text),
    vector: encode(vector).vector,
  });
  await db.run("DELETE FROM text_vectors WHERE seq <= (SELECT max(seq) FROM text_vectors) - :most", {
    most: MOST_TEXTS,
  });
}

export function similarity(left: Float32Array, right: Float32Array): number {
  let sum = 0;
  for (let index = 0; index < left.length; index++) sum += (left[index] as number) * (right[index] as number);
  return sum;
}

export function unitVector(values: ArrayLike<number>): Float32Array {
  const vector = Float32Array.from(values);
  const length = Math.sqrt(similarity(vector, vector)) || 1;
  return vector.map((value) => value / length);
}

function keyOf(model: string, text: string): string {
  return sha256(`${model}\n${text}`).slice(0, 32);
}

function encode(vector: Float32Array): { sketch: Uint8Array; vector: Uint8Array } {
  // In whole words, which sqlite-vec compares fastest.
  const sketch = Buffer.alloc(Math.ceil(vector.length / 64) * 8);
  vector.forEach((value, index) => {
    if (value > 0) sketch[index >> 3] = (sketch[index >> 3] as number) | (1 << (index & 7));
  });
  return { sketch, vector: Buffer.from(vector.buffer, vector.byteOffset, vector.byteLength) };
}

function decode(bytes: Uint8Array): Float32Array {
  return new Float32Array(new Uint8Array(bytes).buffer);
}
