import type { Learning, ScoredLearning } from "../../core/memory/learning.js";
import type { LearningFilter } from "../../core/memory/learnings.js";
import type { IndexedNote, NotesReport } from "../../core/memory/notes.js";
import type { Consolidated } from "../../runtime/consult/consolidate.js";
import type { Extraction } from "../../runtime/consult/extract.js";
import type { Watched } from "../../runtime/consult/watch.js";
import type { TaskContext } from "../../runtime/memory/context.js";
import { consolidate, extract, watch } from "../operations/extract.js";
import * as learnings from "../operations/learnings.js";
import * as memory from "../operations/memory.js";
import type { DriftedLearning, Embedded, LearningDetail } from "../results.js";
import type { AgentChoice } from "./files.js";
import type { Send } from "./send.js";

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

export interface SearchOptions {
  limit?: number;
  /** The path of a module that searches in tx's place. */
  retriever?: string;
}

/** `tx.learnings`. */
export interface LearningsClient {
  /** `created` is false if the same text was already there. */
  add(learning: NewLearning | string): Promise<Learning & { created: boolean }>;
  /** `onNotice` is told if the search fell short, as when it was by keyword only. */
  search(
    query: string,
    options?: SearchOptions & { onNotice?(notice: string): void },
  ): Promise<ScoredLearning[]>;
  list(filter?: LearningFilter & { global?: boolean }): Promise<Learning[]>;
  get(id: string): Promise<LearningDetail>;
  /** With no changes, it only confirms a stale learning against its files. */
  edit(
    id: string,
    changes?: Pick<Partial<NewLearning>, "content" | "files" | "symbol"> & {
      category?: string | null;
      sourceRef?: string | null;
    },
  ): Promise<Learning>;
  remove(id: string): Promise<Learning>;
  helpful(id: string): Promise<Learning>;
  approve(id: string): Promise<Learning>;
  /** Those that concern a file or folder. */
  recall(path: string): Promise<Learning[]>;
  drift(): Promise<DriftedLearning[]>;
  embed(options?: { all?: boolean }): Promise<Embedded>;
  extract(runId?: string, options?: AgentChoice): Promise<Extraction>;
  /** One pass over the user's own conversations with agents. */
  watch(
    options?: AgentChoice & { quietMs?: number; sinceMs?: number; budget?: number; maxRuns?: number },
  ): Promise<Watched>;
  /** It only proposes. `approve` carries a proposal out, and returns the learning that stays. */
  consolidate(options?: AgentChoice): Promise<Consolidated>;
}

/** `tx.context`. */
export interface ContextClient {
  forTask(taskId: string, options?: SearchOptions & { inject?: boolean }): Promise<TaskContext>;
}

/** `tx.memory`: notes from files and URLs. Paths start from the project's root. */
export interface MemoryClient {
  add(paths: readonly string[] | string, options?: { global?: boolean }): Promise<NotesReport>;
  list(): Promise<Array<IndexedNote & Pick<Learning, "scope">>>;
  remove(path: string, options?: { global?: boolean }): Promise<{ removed: string[] }>;
}

/** @internal */
export function learningsClient(send: Send): LearningsClient {
  return {
    add: (learning) => send(learnings.add, typeof learning === "string" ? { content: learning } : learning),
    async search(query, { onNotice, ...options } = {}) {
      const found = await send(memory.search, { ...options, query });
      for (const notice of found.notices) onNotice?.(notice);
      return found.learnings;
    },
    list: (filter = {}) => send(learnings.list, filter),
    get: (id) => send(learnings.show, { id }),
    edit: (id, changes) => send(learnings.edit, { ...changes, id }),
    remove: (id) => send(learnings.remove, { id }),
    helpful: (id) => send(learnings.helpful, { id }),
    approve: (id) => send(learnings.approve, { id }),
    recall: (path) => send(learnings.recall, { path }),
    drift: () => send(learnings.drift, {}),
    embed: (options = {}) => send(memory.embed, options),
    extract: (runId, options) => send(extract, { ...options, runId }),
    watch: (options = {}) => send(watch, options),
    consolidate: (options = {}) => send(consolidate, options),
  };
}

/** @internal */
export function contextClient(send: Send): ContextClient {
  return { forTask: (taskId, options) => send(memory.context, { ...options, taskId }) };
}

/** @internal */
export function memoryClient(send: Send): MemoryClient {
  return {
    add: (paths, options) => send(memory.addNotes, { ...options, paths }),
    list: () => send(memory.notes, {}),
    remove: (path, options) => send(memory.removeNotes, { ...options, path }),
  };
}
