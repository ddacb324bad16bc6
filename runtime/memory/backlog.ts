import { SYSTEM } from "../../core/caller.js";
import { keepTextVector, recallTextVector, saveVector, unembedded } from "../../core/memory/vectors.js";
import type { Workspace } from "../../core/workspace.js";
import type { Embedder } from "./embedder.js";

const PAGE = 512;

export interface Pace {
  /** Told the size of each batch that has been stored. */
  onBatch?(size: number): void;
  signal?: AbortSignal;
}

/** Runs that start together would otherwise each embed the same learnings. */
const turns = new Map<string, Promise<unknown>>();

/** Embeds so many of the learnings that lack a vector, newest first. Each batch is stored as it comes. */
export function embedBacklog(
  workspace: Workspace,
  embedder: Embedder,
  most: number,
  pace: Pace = {},
): Promise<number> {
  const work = async (): Promise<number> => {
    let done = 0;
    for (let before: number | undefined; done < most; ) {
      const page = await workspace.read(SYSTEM, (db) =>
        unembedded(db, embedder.model, Math.min(PAGE, most - done), before),
      );
      if (page.length === 0) break;
      await inBatches(embedder, page, pace, async (batch) => {
        const vectors = await embedder.embed(batch.map(({ content }) => content));
        await workspace.write(SYSTEM, async (db) => {
          for (const [index, one] of batch.entries())
            await saveVector(db, embedder.model, one, vectors[index] as Float32Array);
        });
      });
      done += page.length;
      before = page.at(-1)?.seq;
    }
    return done;
  };

  const { database } = workspace.project;
  const turn = (turns.get(database) ?? Promise.resolve()).then(work, work);
  turns.set(database, turn);
  return turn;
}

/** The vectors of queries or tasks. Only those that have not been seen lately need the model. */
export async function embedTexts(
  workspace: Workspace,
  embedder: Embedder,
  texts: readonly string[],
  pace: Pace = {},
): Promise<Map<string, Float32Array>> {
  const vectors = new Map<string, Float32Array>();
  await workspace.read(SYSTEM, async (db) => {
    for (const text of texts) {
      const known = await recallTextVector(db, embedder.model, text);
      if (known) vectors.set(text, known);
    }
  });
  pace.onBatch?.(vectors.size);

  await inBatches(
    embedder,
    [...new Set(texts)].filter((text) => !vectors.has(text)),
    pace,
    async (batch) => {
      const fresh = (await embedder.embed(batch)).map(
        (vector, index) => [batch[index] as string, vector] as const,
      );
      for (const [text, vector] of fresh) vectors.set(text, vector);
      // Keeping them only saves time, and a sandboxed agent may not write at all.
      await workspace
        .write(SYSTEM, async (db) => {
          for (const [text, vector] of fresh) await keepTextVector(db, embedder.model, text, vector);
        })
        .catch(() => {});
    },
  );
  return vectors;
}

async function inBatches<Item>(
  { batchSize, lanes }: Embedder,
  items: readonly Item[],
  { onBatch, signal }: Pace,
  work: (batch: Item[]) => Promise<void>,
): Promise<void> {
  const waiting = [...items];
  const lane = async (): Promise<void> => {
    while (waiting.length > 0) {
      signal?.throwIfAborted();
      const batch = waiting.splice(0, batchSize);
      await work(batch);
      onBatch?.(batch.length);
    }
  };
  await Promise.all(Array.from({ length: lanes }, lane)).finally(() => waiting.splice(0));
}
