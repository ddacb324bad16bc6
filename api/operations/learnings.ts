import * as z from "zod/mini";
import { covers } from "../../core/memory/files.js";
import {
  LEARNING_STATUSES,
  type Learning,
  type LearningRow,
  learningRow,
  toLearning,
} from "../../core/memory/learning.js";
import * as learnings from "../../core/memory/learnings.js";
import type { Db } from "../../core/store/store.js";
import { Shelves } from "../../runtime/memory/shelves.js";
import * as input from "../inputs.js";
import { procedure } from "../operation.js";
import type { DriftedLearning, LearningDetail } from "../results.js";

const oneLearning = () => ({ id: input.described(input.name(), "a learning's id, or a unique prefix") });
const wording = () => input.filledText(16_000);
const files = () => input.optional(input.paths(), "paths or globs that it concerns");
const symbol = () =>
  input.optional(input.filledText(500), "a function, class, type or Class.method in that file");
export const globally = () => ({ global: input.optional(input.flag(), "for all of the user's projects") });

export const add = procedure({
  name: "learnings.add",
  description: "Keep something worth knowing, for later tasks. The same text is kept once.",
  writes: true,
  // Text that is known already is approved, and confirmed against its files.
  destructive: true,
  input: () => ({
    content: input.described(wording(), "a fact that makes sense by itself"),
    files: files(),
    symbol: symbol(),
    category: input.optional(input.name(), "a word to group it by"),
    sourceRef: input.optional(input.filledText(1000), "where it came from"),
    ...globally(),
  }),
  handle: (call, { files: paths = [], symbol: name, global, ...draft }) =>
    Shelves.lend(call, async (shelves) => {
      const shelf = global ? shelves.global : shelves.project;
      const ties = await shelves.tie(paths, shelf, name);
      const { row, created } = await shelves.write(shelf, (db) =>
        learnings.addLearning(db, { ...draft, ties }),
      );
      return { ...(await shelves.describe(row, shelf)), created };
    }),
});

export const list = procedure({
  name: "learnings.list",
  description: "List learnings, newest first.",
  writes: false,
  input: () => ({
    category: input.optional(input.name(), "only those in this category"),
    status: input.optional(input.oneOf(LEARNING_STATUSES), "only the active or the proposed"),
    limit: input.optional(input.whole(), "the most to return"),
    global: input.optional(input.flag(), "only those for all of the user's projects"),
  }),
  handle: (call, { global, ...filter }) =>
    Shelves.lend(call, async (shelves) => {
      const found = await shelves.rows(async (db, { scope }) =>
        global && scope !== "global" ? [] : learnings.listLearnings(db, filter),
      );
      return shelves.describeAll(
        found.sort((left, right) => right.row.created_at - left.row.created_at).slice(0, filter.limit),
      );
    }),
});

export const show = procedure({
  name: "learnings.get",
  description: "Show a learning, with its earlier versions.",
  writes: false,
  input: oneLearning,
  handle: (call, { id: given }) =>
    Shelves.lend(call, async (shelves): Promise<LearningDetail> => {
      const { shelf, id } = await shelves.locate(given);
      const { row, versions } = await shelves.read(shelf, async (db) => {
        const found = await learningRow(db, id);
        return { row: found, versions: await learnings.versionsOf(db, found) };
      });
      return { ...(await shelves.describe(row, shelf)), versions };
    }),
});

export const edit = procedure({
  name: "learnings.edit",
  description: "Change a learning, keeping its earlier wording, and confirm it against its files.",
  writes: true,
  destructive: true,
  input: () => ({
    ...oneLearning(),
    content: input.optional(wording(), "its new wording"),
    files: files(),
    symbol: symbol(),
    category: input.optional(z.nullable(input.name()), "its new category"),
    sourceRef: input.optional(z.nullable(input.filledText(1000)), "where it came from"),
  }),
  handle: (call, { id: given, files: paths, symbol: name, ...changes }) =>
    Shelves.lend(call, async (shelves) => {
      const { shelf, id } = await shelves.locate(given);
      const before = await shelves.read(shelf, (db) => learningRow(db, id));
      const ties =
        paths || name || shelf.scope === "global"
          ? await shelves.tie(paths ?? (await shelves.anchors.pathsOf(before)), shelf, name)
          : await shelves.anchors.renew(before);
      return shelves.change(id, (db, row) => learnings.editLearning(db, row, { ...changes, ties }));
    }),
});

function changing(
  name: string,
  description: string,
  change: (db: Db, row: LearningRow) => Promise<LearningRow>,
  { destructive }: { destructive: boolean },
) {
  return procedure({
    name,
    description,
    writes: true,
    destructive,
    input: oneLearning,
    handle: (call, { id }) => Shelves.lend(call, (shelves) => shelves.change(id, change)),
  });
}

export const remove = changing(
  "learnings.remove",
  "Remove a learning, or turn down a proposed one.",
  learnings.removeLearning,
  { destructive: true },
);
export const approve = changing(
  "learnings.approve",
  "Approve a proposed learning.",
  learnings.approveLearning,
  { destructive: true },
);
export const helpful = changing(
  "learnings.helpful",
  "Say that a learning helped, so that it ranks a little higher.",
  learnings.markHelpful,
  { destructive: false },
);

export const recall = procedure({
  name: "learnings.recall",
  description: "List the learnings that concern a file or folder.",
  writes: false,
  input: () => ({ path: input.described(input.filledText(4096), "from the project's root") }),
  handle: (call, { path: given }) =>
    Shelves.lend(call, async (shelves): Promise<Learning[]> => {
      const path = shelves.checkout.inside(given);
      const tied = await shelves.tied();
      const found = await shelves.describeAll(
        tied.filter(({ paths }) => paths.some((one) => covers(one)(path))),
      );
      return found.sort((left, right) => Number(left.stale) - Number(right.stale));
    }),
});

export const drift = procedure({
  name: "learnings.drift",
  description: "List the learnings whose files or symbols have changed or gone.",
  writes: false,
  input: () => ({}),
  handle: (call) =>
    Shelves.lend(call, async (shelves) => {
      const found = await shelves.rows((db) =>
        db.all("SELECT * FROM learnings WHERE files <> '{}' ORDER BY seq"),
      );
      const drifted: DriftedLearning[] = [];
      for (const { row, shelf } of found) {
        const traced = await shelves.anchors.trace(row);
        const changes = traced.flatMap(({ path, symbol: name, change }) =>
          change ? { path, ...(name && { symbol: name }), change } : [],
        );
        if (changes.length > 0)
          drifted.push({ ...toLearning(row, shelf.scope, true, traced), drift: changes });
      }
      return drifted;
    }),
});
