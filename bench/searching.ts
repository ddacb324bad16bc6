import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { load } from "sqlite-vec";
import { SYSTEM } from "../core/caller.js";
import { addLearning } from "../core/memory/learnings.js";
import { saveVector, unitVector } from "../core/memory/vectors.js";
import { locateProject } from "../core/project/locate.js";
import { Workspace } from "../core/workspace.js";
import { TxClient } from "../index.js";
import { chooseEmbedder, type Embedder } from "../runtime/memory/embedder.js";
import { CLI, type Comparison, median, medians, seededRandom, timeCall, timeNode } from "./measure.js";

const MANY = 50_000;
const FEW = 1000;
const QUERIES = 41;

interface Entry {
  content: string;
  vector: Float32Array;
}

/** How fast memory is: a search among very many learnings, and the commands that an agent runs. */
export async function searching(folder: string): Promise<Comparison[]> {
  const embedder = chooseEmbedder({ isKeywordOnly: false }) as Embedder;
  const sentences = sentencesOfManual();
  const queries = sentences.splice(0, QUERIES).map((sentence) => sentence.split(" ").slice(0, 8).join(" "));
  const entries = combine(sentences, await embedder.embed(sentences));

  return [
    ...(await warmSearch(join(folder, "many"), embedder, entries, queries)),
    ...(await commands(join(folder, "few"), embedder, entries.slice(0, FEW), queries[0] ?? "")),
  ];
}

async function warmSearch(
  folder: string,
  embedder: Embedder,
  entries: Entry[],
  queries: string[],
): Promise<Comparison[]> {
  const tx = await projectWith(folder, embedder, entries);
  const bare = new Database(join(folder, "bare.db"));
  load(bare);
  bare.exec("CREATE VIRTUAL TABLE vectors USING vec0 (vector float[384])");
  const insert = bare.prepare("INSERT INTO vectors (vector) VALUES (?)");
  bare.transaction(() => entries.map(({ vector }) => insert.run(vector)))();
  const nearest = bare.prepare("SELECT rowid FROM vectors WHERE vector MATCH ? AND k = 10").pluck();

  await tx.learnings.search("warming up");
  const [ours, theirs]: [number[], number[]] = [[], []];
  // Each query is new, so that every search pays for an embedding.
  for (const query of queries) {
    theirs.push(await timeCall(async () => nearest.all((await embedder.embed([query]))[0])));
    ours.push(await timeCall(() => tx.learnings.search(query, { onNotice: refuse })));
  }
  bare.close();
  await tx.close();

  const baseline = "a bare sqlite-vec query and one embedding";
  return [
    {
      work: `a warm search, ${MANY} learnings`,
      measured: median(ours),
      baseline,
      baselineMeasured: median(theirs),
      unit: "ms",
      limit: 2,
    },
  ];
}

async function commands(
  folder: string,
  embedder: Embedder,
  entries: Entry[],
  title: string,
): Promise<Comparison[]> {
  const tx = await projectWith(folder, embedder, entries);
  const { id } = await tx.tasks.create({ title });
  if ((await tx.context.forTask(id)).learnings.length === 0) refuse("the task has no context to time");
  await tx.close();

  let added = 0;
  // Adding comes last, since it leaves learnings for the next search to embed.
  const samplers = {
    context: () => timeNode([CLI, "context", id], folder),
    "learning:add": () => timeNode([CLI, "learning:add", `Learning ${added++}`], folder),
  };
  const comparisons: Comparison[] = [];
  for (const [command, sampler] of Object.entries(samplers)) {
    const [baselineMeasured = 0, measured = 0] = await medians(41, [
      () => timeNode(["-e", "0"], folder),
      sampler,
    ]);
    comparisons.push({
      work: `tx ${command}, ${FEW} learnings`,
      measured,
      baseline: "node -e 0",
      baselineMeasured,
      unit: "ms",
      limit: 3,
    });
  }
  return comparisons;
}

async function projectWith(folder: string, { model }: Embedder, entries: Entry[]): Promise<TxClient> {
  mkdirSync(folder);
  const dbPath = join(folder, ".tx/tasks.db");
  const workspace = new Workspace(locateProject(dbPath));
  await workspace.write(SYSTEM, async (db) => {
    for (const { content, vector } of entries)
      await saveVector(db, model, (await addLearning(db, { content })).row, vector);
  });
  await workspace.close();
  return new TxClient({ dbPath });
}

/** Embedding them all would take an hour, so each is three sentences with the mean of their real vectors. */
function combine(sentences: string[], vectors: Float32Array[]): Entry[] {
  const random = seededRandom(1);
  return Array.from({ length: MANY }, () => {
    const picks = [1, 2, 3].map(() => Math.floor(random() * sentences.length));
    const sum = new Float32Array(384).map((_, axis) =>
      picks.reduce((total, pick) => total + (vectors[pick]?.[axis] ?? 0), 0),
    );
    return { content: picks.map((pick) => sentences[pick]).join(" "), vector: unitVector(sum) };
  });
}

function sentencesOfManual(): string[] {
  const docs = new URL("../docs/", import.meta.url);
  const prose = readdirSync(docs)
    .filter((name) => name.endsWith(".md"))
    .map((name) => readFileSync(new URL(name, docs), "utf8").replace(/\s+/g, " "));
  const random = seededRandom(2);
  return [...new Set(prose.join(" ").match(/[A-Z][^.|#]{40,160}\./g))]
    .map((sentence) => ({ sentence, place: random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ sentence }) => sentence);
}

function refuse(notice: string): never {
  throw new Error(notice);
}
