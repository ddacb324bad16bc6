import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { TxClient } from "../index.js";
import type { Comparison } from "./measure.js";

const DATA = join(
  process.env.TX_TEST_DATA ?? fileURLToPath(new URL("../../shared/data", import.meta.url)),
  "stackfaq",
);

interface Text {
  id: string;
  text: string;
}

/** nDCG@10 on StackFAQ, with the default settings and with keywords alone. */
export async function relevance(folder: string): Promise<Comparison[]> {
  if (!existsSync(DATA)) {
    console.log("relevance: skipped, since TX_TEST_DATA holds no stackfaq/");
    return [];
  }
  const linesOf = (name: string): string[] => readFileSync(join(DATA, name), "utf8").trim().split("\n");
  const textsOf = (name: string): Text[] => linesOf(name).map((line) => JSON.parse(line));
  const judgements = linesOf("qrels.tsv").map((line) => line.split("\t"));
  const queries = textsOf("queries.jsonl");

  const tx = new TxClient({ dbPath: join(folder, ".tx/tasks.db") });
  const learningOf = new Map<string | undefined, string>();
  for (const { id, text } of textsOf("corpus.jsonl")) learningOf.set(id, (await tx.learnings.add(text)).id);
  await tx.learnings.embed();

  const meanGain = async (): Promise<number> => {
    let sum = 0;
    for (const { id, text } of queries) {
      const relevant = judgements
        .filter(([query]) => query === id)
        .map(([, answer]) => learningOf.get(answer));
      const found = await tx.learnings.search(text);
      sum +=
        gain(found.map((learning) => relevant.includes(learning.id))) /
        gain(relevant.slice(0, 10).map(() => true));
    }
    return sum / queries.length;
  };

  const measured = await meanGain();
  process.env.TX_EMBEDDING_MODEL = "none";
  const baselineMeasured = await meanGain();
  await tx.close();
  return [
    {
      work: "nDCG@10 on StackFAQ",
      measured,
      baseline: "keywords alone",
      baselineMeasured,
      unit: "",
      least: 0.72,
    },
  ];
}

function gain(hits: boolean[]): number {
  return hits.reduce((sum, isHit, place) => sum + Number(isHit) / Math.log2(place + 2), 0);
}
