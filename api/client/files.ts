import type { FoundPlan } from "../../core/plans/find.js";
import type { ImportReport } from "../../core/plans/import.js";
import type { PlanFormat } from "../../core/plans/plan.js";
import type { Compacted, Exported, Imported, SyncStatus } from "../../core/sync/sync.js";
import type { Copied } from "../../runtime/maintenance/copy-database.js";
import type { Checkup } from "../../runtime/maintenance/doctor.js";
import * as plans from "../operations/plans.js";
import * as sync from "../operations/sync.js";
import * as upkeep from "../operations/upkeep.js";
import type { PlanResult } from "../results.js";
import type { Send } from "./send.js";

/** `tx.sync`. Paths start from the project's root, and default to `.tx/tasks.jsonl`. */
export interface SyncClient {
  export(path?: string): Promise<Exported>;
  import(path?: string, options?: { skipInvalid?: boolean }): Promise<Imported>;
  status(): Promise<SyncStatus>;
  auto(enabled?: boolean): Promise<{ autoSyncEnabled: boolean }>;
  compact(path?: string, options?: { skipInvalid?: boolean }): Promise<Compacted>;
}

/** Which agent to ask, where the config's is not wanted. */
export interface AgentChoice {
  agent?: string;
  exec?: string;
  model?: string;
}

export interface ProposeOptions extends AgentChoice {
  /** Import the plan at once. */
  yes?: boolean;
}

/** `tx.plans`. */
export interface PlansClient {
  /**
   * Imports a plan, a list or another tool's files; or with `github[:OWNER/REPO]` for a path, a repository's
   * issues. Importing an edited plan again updates its tasks.
   */
  import(
    path: string,
    options?: {
      text?: string;
      format?: PlanFormat;
      /** From GitHub, only the issues with this label. */
      label?: string;
      parentId?: string;
      dryRun?: boolean;
      skipInvalid?: boolean;
    },
  ): Promise<ImportReport>;
  /** The plans that are in their tools' usual places. */
  find(): Promise<FoundPlan[]>;
  /** Has the configured agent write a plan for a goal, or of a document. */
  propose(subject: string | { path: string; goal?: string }, options?: ProposeOptions): Promise<PlanResult>;
  decompose(id: string, options?: ProposeOptions): Promise<PlanResult>;
  /** A plan of the code's TODOs, and of what makes the check fail. */
  scan(options?: ProposeOptions & { goal?: string; verify?: string }): Promise<PlanResult>;
  /** A plan that only gives open tasks new scores. */
  reprioritize(options?: ProposeOptions & { goal?: string }): Promise<PlanResult>;
}

/** `tx.project`. */
export interface ProjectClient {
  doctor(options?: { fix?: boolean }): Promise<Checkup>;
  backup(path: string, options?: { force?: boolean }): Promise<{ path: string; bytes: number }>;
  /** Copies one database into an empty one. Each is a SQLite file or a `postgres://` URL. */
  copy(from: string, to: string): Promise<Copied>;
  /** Archives trees of tasks that were finished long ago. */
  compact(options?: {
    olderThanMs?: number;
    dryRun?: boolean;
  }): Promise<{ dryRun: boolean; archived: string[] }>;
}

/** @internal */
export function syncClient(send: Send): SyncClient {
  return {
    export: (path) => send(sync.exportState, { path }),
    import: (path, options) => send(sync.importState, { ...options, path }),
    status: () => send(sync.status, {}),
    auto: (enabled) => send(sync.auto, { enabled }),
    compact: (path, options) => send(sync.compact, { ...options, path }),
  };
}

/** @internal */
export function plansClient(send: Send): PlansClient {
  return {
    import: (path, options) => send(plans.importTasks, { ...options, path }),
    find: () => send(plans.find, {}),
    propose: (subject, options) =>
      send(plans.plan, { ...options, ...(typeof subject === "object" ? subject : { goal: subject }) }),
    decompose: (id, options) => send(plans.decompose, { ...options, id }),
    scan: (options = {}) => send(plans.scan, options),
    reprioritize: (options = {}) => send(plans.reprioritize, options),
  };
}

/** @internal */
export function projectClient(send: Send): ProjectClient {
  return {
    doctor: (options = {}) => send(upkeep.doctor, options),
    backup: (path, options) => send(upkeep.backup, { ...options, path }),
    copy: (from, to) => send(upkeep.copy, { from, to }),
    compact: (options = {}) => send(upkeep.compact, options),
  };
}
