import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { SYSTEM } from "../core/caller.js";
import { findCandidates } from "../core/memory/candidates.js";
import { toLearning } from "../core/memory/learning.js";
import { type Contender, diversify, fuse, usualFloor, WEIGHTS, type Weights } from "../core/memory/rank.js";
import { termsOf } from "../core/memory/terms.js";
import { Workspace } from "../core/workspace.js";
import { TxClient } from "../index.js";
import { embedTexts } from "../runtime/memory/backlog.js";
import { chooseEmbedder, type Embedder } from "../runtime/memory/embedder.js";
import { searchSettings } from "../runtime/settings/memory.js";
import type { Comparison } from "./measure.js";

const DATA = join(
  process.env.TX_TEST_DATA ?? fileURLToPath(new URL("../../shared/data", import.meta.url)),
  "stackfaq",
);

const GRID: Weights[] = [1, 2, 5, 10, 20, 60].flatMap((rankConstant) =>
  [1, 2, 3, 5, 10].map((vectorWeight) => ({ rankConstant, vectorWeight })),
);

interface Question {
  text: string;
  /** The ids of the learnings that answer it. */
  relevant: Array<string | undefined>;
}

interface Text {
  id: string;
  text: string;
}

/** Chooses the fusion's weights on StackFAQ's even threads, and takes nDCG@10 on the odd ones. */
export async function relevance(folder: string): Promise<Comparison[]> {
  if (!existsSync(DATA)) {
    console.log("relevance: skipped, since TX_TEST_DATA holds no stackfaq/");
    return [];
  }
  const linesOf = (name: string): string[] => readFileSync(join(DATA, name), "utf8").trim().split("\n");
  const textsOf = (name: string): Text[] => linesOf(name).map((line) => JSON.parse(line));
  const judgements = linesOf("qrels.tsv").map((line) => line.split("\t"));

  const database = join(folder, ".tx/tasks.db");
  const tx = new TxClient({ dbPath: database });
  const learningOf = new Map<string | undefined, string>();
  for (const { id, text } of textsOf("corpus.jsonl")) learningOf.set(id, (await tx.learnings.add(text)).id);
  await tx.learnings.embed();

  // A thread's questions are paraphrases of one another, so they stay in one half.
  const halfOf = (parity: number): Question[] =>
    textsOf("queries.jsonl")
      .filter(({ id }) => Number.parseInt(id.slice(1), 10) % 2 === parity)
      .map(({ id, text }) => ({
        text,
        relevant: judgements.filter(([query]) => query === id).map(([, answer]) => learningOf.get(answer)),
      }));

  const workspace = new Workspace({ root: folder, stateDir: join(folder, ".tx"), database });
  const floor = usualFloor(new Set(learningOf.values()).size);
  const chosen = await chooseWeights(workspace, halfOf(0), floor).finally(() => workspace.close());
  if (JSON.stringify(chosen) !== JSON.stringify(WEIGHTS)) {
    await tx.close();
    throw new Error(`WEIGHTS in core/memory/rank.ts must be ${JSON.stringify(chosen)}`);
  }

  const heldOut = halfOf(1);
  const meanGain = async (): Promise<number> => {
    let sum = 0;
    for (const question of heldOut) sum += gainOf(await tx.learnings.search(question.text), question);
    return sum / heldOut.length;
  };

  const measured = await meanGain();
  process.env.TX_EMBEDDING_MODEL = "none";
  const baselineMeasured = await meanGain();
  await tx.close();
  return [
    {
      work: `nDCG@10 on StackFAQ's ${heldOut.length} held-out questions`,
      measured,
      baseline: "keywords alone",
      baselineMeasured,
      unit: "",
      least: 0.73,
    },
  ];
}

async function chooseWeights(workspace: Workspace, questions: Question[], floor: number): Promise<Weights> {
  const embedder = chooseEmbedder(searchSettings()) as Embedder;
  const vectors = await embedTexts(
    workspace,
    embedder,
    questions.map(({ text }) => text),
  );
  const tallies = GRID.map((weights) => ({ weights, sum: 0 }));

  for (const question of questions) {
    const meaning = { model: embedder.model, vector: vectors.get(question.text) as Float32Array };
    const query = { ...termsOf(question.text), depth: 50, meaning };
    const found = await workspace.read(SYSTEM, (db) => findCandidates(db, query));
    const contenders: Contender[] = found.map((one) => ({
      ...one,
      learning: toLearning(one.row, "project", false),
    }));
    for (const tally of tallies)
      tally.sum += gainOf(diversify(fuse(contenders, floor, tally.weights), 10), question);
  }

  const { weights, sum } = tallies.reduce((best, tally) => (tally.sum > best.sum ? tally : best));
  console.log(
    `relevance: ${JSON.stringify(weights)} is best on the other ${questions.length} questions, at ${(sum / questions.length).toFixed(3)}`,
  );
  return weights;
}

function gainOf(found: Array<{ id: string }>, { relevant }: Question): number {
  return gain(found.map(({ id }) => relevant.includes(id))) / gain(relevant.slice(0, 10).map(() => true));
}

function gain(hits: boolean[]): number {
  return hits.reduce((sum, isHit, place) => sum + Number(isHit) / Math.log2(place + 2), 0);
}
