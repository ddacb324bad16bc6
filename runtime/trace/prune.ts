import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Caller } from "../../core/caller.js";
import type { Project } from "../../core/project/locate.js";
import { type PrunedRecords, pruneRecords } from "../../core/retention/prune.js";
import { EVERY_RUN } from "../../core/runs/pruned.js";
import type { Db } from "../../core/store/store.js";
import { DAY } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";

const FILES_KEPT_MS = 30 * DAY;
const RECORDS_KEPT_MS = 90 * DAY;

/** What `tx gc` removed, or in a dry run, would remove. */
export interface Pruned {
  dryRun: boolean;
  /** The runs whose files went. */
  runs: string[];
  freedBytes: number;
  keptBytes: number;
  /** The paths of the idle folders that went, and of those whose projects no longer exist. */
  folders: string[];
  records: PrunedRecords;
}

type PrunedFiles = Omit<Pruned, "folders" | "records">;

export interface PruneLimits {
  olderThanMs?: number;
  maxBytes?: number;
  /** The age at which records go from the database. No file is kept for longer. */
  recordsOlderThanMs?: number;
  dryRun?: boolean;
}

/** Removes old runs' files, and then old records. */
export async function prune(
  workspace: Workspace,
  caller: Caller,
  limits: PruneLimits,
): Promise<Omit<Pruned, "folders">> {
  // Files are read through their run's record. So asking to keep them longer, or by size alone, keeps it too.
  const {
    maxBytes,
    dryRun = false,
    olderThanMs = maxBytes === undefined ? FILES_KEPT_MS : Infinity,
  } = limits;
  const recordsMs = limits.recordsOlderThanMs ?? Math.max(RECORDS_KEPT_MS, olderThanMs);
  const filesMs = Math.min(olderThanMs, recordsMs);

  const files = await workspace.read(caller, (db) =>
    pruneRunFiles(db, workspace.project, { olderThanMs: filesMs, maxBytes, dryRun }),
  );
  return { ...files, records: await pruneRecords(workspace, caller, { filesMs, recordsMs, dryRun }) };
}

/** Removes the files of ended runs, oldest first, until none is too old and the rest fit. */
async function pruneRunFiles(db: Db, project: Project, limits: PruneLimits): Promise<PrunedFiles> {
  const { olderThanMs = Infinity, maxBytes = Infinity, dryRun = false } = limits;
  const byRun = filesByRun(join(project.stateDir, "runs"));
  const ended = await db.all<{ id: string; ended_at: number }>(
    `SELECT id, ended_at FROM ${EVERY_RUN} WHERE id IN :ids AND ended_at IS NOT NULL ORDER BY ended_at`,
    { ids: [...byRun.keys()] },
  );

  const pruned: PrunedFiles = { dryRun, runs: [], freedBytes: 0, keptBytes: 0 };
  for (const { bytes } of byRun.values()) pruned.keptBytes += bytes;

  for (const { id, ended_at } of ended) {
    if (db.now - ended_at < olderThanMs && pruned.keptBytes <= maxBytes) break;
    const { paths = [], bytes = 0 } = byRun.get(id) ?? {};
    if (!dryRun) for (const path of paths) rmSync(path, { force: true });
    pruned.runs.push(id);
    pruned.freedBytes += bytes;
    pruned.keptBytes -= bytes;
  }
  return pruned;
}

/** Only files in `.tx/runs` that are named for a run. Those that a hook put elsewhere are not tx's. */
function filesByRun(folder: string): Map<string, { paths: string[]; bytes: number }> {
  const byRun = new Map<string, { paths: string[]; bytes: number }>();

  for (const name of existsSync(folder) ? readdirSync(folder) : []) {
    const [, id] = /^(run-[0-9a-f]+)\./.exec(name) ?? [];
    const stats = statSync(join(folder, name), { throwIfNoEntry: false });
    if (!id || !stats?.isFile()) continue;

    const files = byRun.get(id) ?? { paths: [], bytes: 0 };
    byRun.set(id, { paths: [...files.paths, join(folder, name)], bytes: files.bytes + stats.size });
  }
  return byRun;
}
