import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Project } from "../../core/project/locate.js";
import type { Db } from "../../core/store/store.js";

/** What `tx gc` removed, or in a dry run, would remove. */
export interface Pruned {
  dryRun: boolean;
  /** The runs whose files went. Their records stay. */
  runs: string[];
  freedBytes: number;
  keptBytes: number;
  /** The paths of the idle folders that went, and of those whose projects no longer exist. */
  folders: string[];
}

export interface PruneLimits {
  olderThanMs?: number;
  maxBytes?: number;
  dryRun?: boolean;
}

/** Removes the files of ended runs, oldest first, until none is too old and the rest fit. */
export async function pruneRunFiles(db: Db, project: Project, limits: PruneLimits): Promise<Pruned> {
  const { olderThanMs = Infinity, maxBytes = Infinity, dryRun = false } = limits;
  const byRun = filesByRun(join(project.stateDir, "runs"));
  const ended = await db.all<{ id: string; ended_at: number }>(
    "SELECT id, ended_at FROM runs WHERE id IN :ids AND ended_at IS NOT NULL ORDER BY ended_at",
    { ids: [...byRun.keys()] },
  );

  const pruned: Pruned = { dryRun, runs: [], freedBytes: 0, keptBytes: 0, folders: [] };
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
