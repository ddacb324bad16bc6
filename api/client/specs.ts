import type { Decision, DecisionFilter, NewDecision } from "../../core/specs/decisions.js";
import type { Doc, DocWithText } from "../../core/specs/docs.js";
import type { SpecHealth } from "../../core/specs/health.js";
import type { Invariant } from "../../core/specs/invariants.js";
import type { DiffExtraction } from "../../runtime/consult/extract.js";
import { extractDecisions } from "../operations/extract.js";
import * as specs from "../operations/specs.js";
import type { AgentChoice } from "./files.js";
import type { Send } from "./send.js";

/** `tx.decisions`. */
export interface DecisionsClient {
  /** Returns the decision that already has this content, if there is one. */
  add(decision: NewDecision & { supersedes?: string }): Promise<Decision>;
  list(filter?: DecisionFilter): Promise<Decision[]>;
  pending(): Promise<Decision[]>;
  show(id: string): Promise<Decision>;
  approve(id: string, reviewer?: string, note?: string): Promise<Decision>;
  reject(id: string, reviewer: string | undefined, reason: string): Promise<Decision>;
  edit(id: string, content: string, reviewer?: string): Promise<Decision>;
  /** Appends an approved decision to a doc, as an invariant. */
  sync(id: string, doc: string): Promise<Decision>;
  /** Has the configured agent propose decisions from what a task landed. */
  extract(taskId: string, options?: AgentChoice): Promise<DiffExtraction>;
}

/** `tx.docs`. Paths start from the project's root. */
export interface DocsClient {
  add(path: string, options?: { name?: string }): Promise<Doc>;
  list(): Promise<Doc[]>;
  show(name: string): Promise<DocWithText>;
  link(name: string, taskId: string): Promise<Doc>;
  remove(name: string): Promise<Doc>;
  /** Those that have changed or gone. */
  drift(name?: string): Promise<Doc[]>;
}

/** `tx.invariants`. */
export interface InvariantsClient {
  list(options?: { doc?: string }): Promise<Invariant[]>;
  show(id: string): Promise<Invariant & { tests: string[] }>;
}

/** `tx.spec`. */
export interface SpecClient {
  /** The invariants that no test mentions. */
  gaps(): Promise<Invariant[]>;
  health(): Promise<SpecHealth>;
}

/** @internal */
export function decisionsClient(send: Send): DecisionsClient {
  return {
    add: (decision) => send(specs.add, decision),
    list: (filter = {}) => send(specs.list, filter),
    pending: () => send(specs.pending, {}),
    show: (id) => send(specs.show, { id }),
    approve: (id, reviewer, note) => send(specs.approve, { id, reviewer, note }),
    reject: (id, reviewer, reason) => send(specs.reject, { id, reviewer, reason }),
    edit: (id, content, reviewer) => send(specs.edit, { id, content, reviewer }),
    sync: (id, doc) => send(specs.sync, { id, doc }),
    extract: (id, options) => send(extractDecisions, { ...options, id }),
  };
}

/** @internal */
export function docsClient(send: Send): DocsClient {
  return {
    add: (path, options) => send(specs.addDoc, { ...options, path }),
    list: () => send(specs.listDocs, {}),
    show: (name) => send(specs.showDoc, { name }),
    link: (name, taskId) => send(specs.linkDoc, { name, taskId }),
    remove: (name) => send(specs.removeDoc, { name }),
    drift: (name) => send(specs.drift, { name }),
  };
}

/** @internal */
export function invariantsClient(send: Send): InvariantsClient {
  return {
    list: (options = {}) => send(specs.invariants, options),
    show: (id) => send(specs.invariant, { id }),
  };
}

/** @internal */
export function specClient(send: Send): SpecClient {
  return { gaps: () => send(specs.gaps, {}), health: () => send(specs.health, {}) };
}
