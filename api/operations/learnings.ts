import * as z from "zod/mini";
import { LEARNING_STATUSES, type Learning, learningRow, toLearning } from "../../core/memory/learning.js";
import type { LearningVersion } from "../../core/memory/learnings.js";
import * as learnings from "../../core/memory/learnings.js";
import { covers } from "../../core/memory/tied-files.js";
import { Memory } from "../../runtime/memory/memory.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { procedure } from "../operation.js";

const oneLearning = () => ({ id: input.described(input.name(), "a learning's id, or a unique prefix") });
const wording = () => input.filledText(16_000);
const files = () => input.optional(input.paths(), "paths or globs that it concerns");
const symbol = () =>
  input.optional(input.filledText(500), "a function, class, type or Class.method in that file");
export const globally = () => ({ global: input.optional(input.flag(), "for all of the user's projects") });

export interface NewLearning {
  content: string;
  /** Paths or globs, from the project's root. */
  files?: readonly string[] | string;
  /** A function, class, type or `Class.method` in the one file. Only a change to that makes it stale. */
  symbol?: string;
  category?: string;
  sourceRef?: string;
  /** Keep it for all of the user's projects. */
  global?: boolean;
}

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
    Memory.use(call, async (memory) => {
      const store = global ? memory.global : memory.project;
      const ties = await memory.tie(paths, store, name);
      const { row, created } = await memory.write(store, (db) =>
        learnings.addLearning(db, { ...draft, ties }),
      );
      return { ...(await memory.describe(row, store)), created };
    }),
  route: { at: "POST /learnings", status: 201 },
  tool: {
    name: "tx_learning_add",
    group: "memory",
    readable: say.learning,
    inRun: { only: ["content", "files", "symbol", "category"] },
  },
  positional: (learning: NewLearning | string) =>
    typeof learning === "string" ? { content: learning } : learning,
  fromSandbox: true,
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
    Memory.use(call, async (memory) => {
      const found = await memory.rows(async (db, { scope }) =>
        global && scope !== "global" ? [] : learnings.listLearnings(db, filter),
      );
      return memory.describeAll(
        found.sort((left, right) => right.row.created_at - left.row.created_at).slice(0, filter.limit),
      );
    }),
  listKey: "learnings",
  route: "GET /learnings",
  tool: { name: "tx_learning_list", group: "learnings", readable: say.each("learning", say.learning) },
  fromSandbox: true,
});

export interface LearningDetail extends Learning {
  /** Its earlier wordings, oldest first. */
  versions: LearningVersion[];
}

export const show = procedure({
  name: "learnings.get",
  description: "Show a learning, with its earlier versions.",
  writes: false,
  input: oneLearning,
  handle: (call, { id: given }) =>
    Memory.use(call, async (memory): Promise<LearningDetail> => {
      const { store, id } = await memory.locate(given);
      const { row, versions } = await memory.read(store, async (db) => {
        const found = await learningRow(db, id);
        return { row: found, versions: await learnings.versionsOf(db, found) };
      });
      return { ...(await memory.describe(row, store)), versions };
    }),
  route: "GET /learnings/:id",
  tool: { name: "tx_learning_show", group: "learnings", readable: say.learning },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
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
    Memory.use(call, async (memory) => {
      const { store, id } = await memory.locate(given);
      const before = await memory.read(store, (db) => learningRow(db, id));
      const ties =
        paths || name || store.scope === "global"
          ? await memory.tie(paths ?? (await memory.anchors.pathsOf(before)), store, name)
          : await memory.anchors.renew(before);
      return memory.change(id, (db, row) => learnings.editLearning(db, row, { ...changes, ties }));
    }),
  route: "PATCH /learnings/:id",
  tool: { name: "tx_learning_edit", group: "learnings", readable: say.learning },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const remove = procedure({
  name: "learnings.remove",
  description: "Remove a learning, or turn down a proposed one.",
  writes: true,
  destructive: true,
  input: oneLearning,
  handle: (call, { id }) => Memory.use(call, (memory) => memory.change(id, learnings.removeLearning)),
  route: "DELETE /learnings/:id",
  tool: { name: "tx_learning_rm", group: "learnings", readable: ({ id }) => `Removed ${id}` },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const approve = procedure({
  name: "learnings.approve",
  description: "Approve a proposed learning.",
  writes: true,
  destructive: true,
  input: oneLearning,
  handle: (call, { id }) => Memory.use(call, (memory) => memory.change(id, learnings.approveLearning)),
  route: "POST /learnings/:id/approve",
  tool: { name: "tx_learning_approve", group: "learnings", readable: say.learning },
  positional: (id: string) => ({ id }),
});

export const helpful = procedure({
  name: "learnings.helpful",
  description: "Say that a learning helped, so that it ranks a little higher.",
  writes: true,
  destructive: false,
  input: oneLearning,
  handle: (call, { id }) => Memory.use(call, (memory) => memory.change(id, learnings.markHelpful)),
  route: "POST /learnings/:id/helpful",
  tool: { name: "tx_learning_helpful", group: "learnings", readable: say.learning },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const recall = procedure({
  name: "learnings.recall",
  description: "List the learnings that concern a file or folder.",
  writes: false,
  input: () => ({ path: input.described(input.filledText(4096), "from the project's root") }),
  handle: (call, { path: given }) =>
    Memory.use(call, async (memory): Promise<Learning[]> => {
      const path = memory.checkout.inside(given);
      const tied = await memory.tied();
      const found = await memory.describeAll(
        tied.filter(({ paths }) => paths.some((one) => covers(one)(path))),
      );
      return found.sort((left, right) => Number(left.stale) - Number(right.stale));
    }),
  listKey: "learnings",
  route: "GET /learnings/recall",
  tool: {
    name: "tx_recall",
    group: "memory",
    readable: say.each("learning", say.learning),
    inRun: {},
    inReview: {},
  },
  positional: (path: string) => ({ path }),
  fromSandbox: true,
  overHttp: confine.opensNothing,
});

export interface DriftedLearning extends Learning {
  drift: Array<{ path: string; symbol?: string; change: "changed" | "missing" }>;
}

export const drift = procedure({
  name: "learnings.drift",
  description: "List the learnings whose files or symbols have changed or gone.",
  writes: false,
  input: () => ({}),
  handle: (call) =>
    Memory.use(call, async (memory) => {
      const found = await memory.rows((db) =>
        db.all("SELECT * FROM learnings WHERE files <> '{}' ORDER BY seq"),
      );
      const drifted: DriftedLearning[] = [];
      for (const { row, store } of found) {
        const traced = await memory.anchors.trace(row);
        const changes = traced.flatMap(({ path, symbol: name, change }) =>
          change ? { path, ...(name && { symbol: name }), change } : [],
        );
        if (changes.length > 0)
          drifted.push({ ...toLearning(row, store.scope, true, traced), drift: changes });
      }
      return drifted;
    }),
  listKey: "learnings",
  route: "GET /learnings/drift",
  tool: { name: "tx_learning_drift", group: "learnings", readable: say.each("stale learning", say.learning) },
});
