import { join, resolve } from "node:path";
import { refuseRuns } from "../../core/caller.js";
import { TxError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { readAddress } from "../../core/memory/address.js";
import { forgetNotes, type IndexedNote, indexNotes, listNotes } from "../../core/memory/notes.js";
import { countVectors, forgetVectors } from "../../core/memory/vectors.js";
import { isUrl } from "../../core/project/database-url.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import { replaceFile } from "../../core/project/user-file.js";
import type { Db } from "../../core/store/store.js";
import { getTask } from "../../core/tasks/read.js";
import { embedBacklog } from "../../runtime/memory/backlog.js";
import { contextFile, contextFor, type TaskContext } from "../../runtime/memory/context.js";
import { dedupe as findDuplicates } from "../../runtime/memory/dedupe.js";
import { readDocuments } from "../../runtime/memory/documents/documents.js";
import { chooseEmbedder } from "../../runtime/memory/embedder.js";
import { Memory } from "../../runtime/memory/memory.js";
import { search as searchMemory } from "../../runtime/memory/search.js";
import { searchSettings } from "../../runtime/settings/memory.js";
import { requireModuleFile } from "../../workers/user-module.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, procedure, warningsOf } from "../operation.js";
import { globally } from "./learnings.js";

const searching = () => ({
  limit: input.optional(input.whole(1, 1000), "the most to return; 10 by default"),
  retriever: input.optional(input.filledText(4096), "a module that searches in tx's place"),
});

export const search = procedure({
  name: "learnings.search",
  description: "Search the learnings and notes, by words and by meaning.",
  writes: false,
  input: () => ({ query: input.described(input.text(), "plain text"), ...searching() }),
  handle: (call, { query, limit = 10, retriever }) =>
    Memory.use(call, (memory) =>
      searchMemory(memory, { query, limit, retriever: moduleOf(call, retriever) }),
    ),
  route: "GET /learnings/search",
  tool: {
    name: "tx_learning_search",
    group: "memory",
    readable: say.found,
    only: ["query", "limit"],
    inRun: {},
    inReview: {},
  },
  fromSandbox: true,
  overHttp: confine.namesNoModule,
});

export const context = procedure({
  name: "context.forTask",
  description: "Find the learnings that bear on a task.",
  writes: false,
  input: () => ({
    taskId: input.taskId(),
    inject: input.optional(input.flag(), "also write .tx/context.md"),
    ...searching(),
  }),
  async handle(call, { taskId, inject, limit = 10, retriever }): Promise<TaskContext> {
    const { workspace, caller } = call;
    const task = await workspace.read(caller, async (db) => getTask(db, await resolveId(db, "task", taskId)));
    const found = await Memory.use(call, (memory) =>
      contextFor(memory, task, { limit, retriever: moduleOf(call, retriever) }),
    );
    if (!inject) return found;

    const injectedPath = join(ensureStateDir(workspace.project), "context.md");
    replaceFile(injectedPath, contextFile(found));
    return { ...found, injectedPath };
  },
  route: "GET /context/:taskId",
  tool: { name: "tx_context", group: "memory", readable: say.context, only: ["taskId"] },
  positional: (taskId: string) => ({ taskId }),
  fromSandbox: true,
  overHttp: confine.namesNoModule,
});

export interface Embedded {
  model: string;
  /** How many were given a vector now, and how many there are. */
  embedded: number;
  total: number;
}

export const embed = procedure({
  name: "learnings.embed",
  description: "Give a vector to every learning that lacks one. It can be interrupted and run again.",
  writes: true,
  destructive: true,
  input: () => ({ all: input.optional(input.flag(), "make every vector afresh") }),
  handle: (call, { all }) =>
    Memory.use(call, async (memory): Promise<Embedded> => {
      refuseRuns(call.caller, "embed all the learnings");
      const embedder = chooseEmbedder(searchSettings(), "bulk");
      if (!embedder)
        throw new TxError(
          "model_unavailable",
          "the embedding model is set to none",
          "unset embedding_model, or TX_EMBEDDING_MODEL",
        );
      if (all) for (const store of memory.present) await memory.write(store, forgetVectors);

      const counts = await memory.gather(async (db) => [await countVectors(db, embedder.model)]);
      const sum = (key: "total" | "missing"): number =>
        counts.reduce((amount, counts) => amount + counts[key], 0);
      let embedded = 0;
      const onBatch = (size: number): void => {
        embedded += size;
        call.onProgress?.(embedded, sum("missing"));
      };
      onBatch(0);
      for (const { workspace } of memory.present)
        await embedBacklog(workspace, embedder, Infinity, { onBatch, signal: call.signal });
      return { model: embedder.model, embedded, total: sum("total") };
    }),
  route: "POST /learnings/embed",
});

export const dedupe = procedure({
  name: "tasks.dedupe",
  description: "List pairs of open tasks that look alike.",
  writes: false,
  input: () => ({
    threshold: input.optional(input.number(0, 1), "how alike, from 0 to 1; 0.75 by default"),
    limit: input.optional(input.whole(1, 10_000), "the most pairs; 50 by default"),
    includeDone: input.optional(input.flag(), "compare open tasks with finished ones too"),
  }),
  handle: (
    { workspace, caller, onProgress, signal },
    { threshold = 0.75, limit = 50, includeDone = false },
  ) => findDuplicates(workspace, caller, { threshold, limit, includeDone, onProgress, signal }),
  route: "GET /tasks/dedupe",
  tool: { name: "tx_dedupe", group: "learnings", readable: say.lookalikes },
});

export const addNotes = procedure({
  name: "memory.add",
  description:
    "Index Markdown, HTML, PDF and DOCX files and URLs by section. Run it again to take in changes and removals.",
  writes: true,
  destructive: true,
  input: () => ({
    paths: input.described(input.paths(), "files or folders, from the project's root, or URLs"),
    ...globally(),
  }),
  async handle(call, { paths, global }) {
    refuseRuns(call.caller, "index notes");
    const sources = paths.map((path) => sourceOf(call, path));
    const documents = await readDocuments(sources, warningsOf(call), call.signal);
    return onNotes(call, global, (db, root) => indexNotes(db, root, sources, documents));
  },
  route: "POST /memory",
  tool: { name: "tx_memory_add", group: "learnings", readable: say.fields },
  positional: (paths: readonly string[] | string) => ({ paths }),
  overHttp: confine.readsNotes,
});

export const removeNotes = procedure({
  name: "memory.remove",
  description: "Drop a note, or a folder of them, from the index. No file is touched.",
  writes: true,
  destructive: true,
  input: () => ({
    path: input.described(input.filledText(4096), "from the project's root, or a URL"),
    ...globally(),
  }),
  handle: (call, { path, global }) =>
    onNotes(call, global, async (db, root) => ({
      removed: await forgetNotes(db, root, sourceOf(call, path)),
    })),
  route: "DELETE /memory",
  tool: { name: "tx_memory_rm", group: "learnings", readable: say.fields },
  positional: (path: string) => ({ path }),
  overHttp: confine.opensNothing,
});

export const notes = procedure({
  name: "memory.list",
  description: "List the notes that are indexed.",
  writes: false,
  input: () => ({}),
  handle: (call) =>
    Memory.use(call, (memory) =>
      memory.gather(async (db, { scope }) => (await listNotes(db)).map((note) => ({ ...note, scope }))),
    ),
  listKey: "notes",
  route: "GET /memory",
  tool: {
    name: "tx_memory_list",
    group: "learnings",
    readable: say.each("note", ({ path }: IndexedNote) => path),
  },
});

function sourceOf({ workspace }: Call, given: string): string {
  return isUrl(given) ? readAddress(given) : resolve(workspace.project.root, given);
}

function onNotes<Result>(
  call: Call,
  isGlobal: boolean | undefined,
  work: (db: Db, root?: string) => Promise<Result>,
): Promise<Result> {
  return Memory.use(call, (memory) =>
    isGlobal
      ? memory.write(memory.global, (db) => work(db))
      : memory.write(memory.project, (db) => work(db, call.workspace.project.root)),
  );
}

function moduleOf({ workspace }: Call, given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const path = resolve(workspace.project.root, given);
  requireModuleFile(path, "retriever");
  return path;
}
