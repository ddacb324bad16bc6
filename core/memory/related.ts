import type { Db } from "../store/store.js";
import { covers } from "./tied-files.js";

// How much each kind of evidence counts. The best match of the task's text counts 1, and the eighth 0.6.
const NAMED = 0.95;
const BLOCKER = 0.85;
/** For a file that always changes with another. */
const COMPANION = 0.8;
/** A learning about a folder or a glob says less of any one file. */
const LOOSE_TIE = 0.7;

const MOST_BLOCKERS = 10;
/** Of each kind. */
const MOST_FILES = 100;
/** A bare name that more files than this have, such as index.ts, picks out none of them. */
const MOST_NAMESAKES = 3;

// A file usually changes with another if it did so twice, and in half of that one's commits.
const LEAST_TOGETHER = 2;
const LEAST_SHARE = 0.5;
/** A commit of more files than this is a sweep, and shows nothing of what belongs together. */
const WIDEST_COMMIT = 30;

/** Why a file, or a learning about it, bears on a task. */
export interface Relation {
  weight: number;
  reason: string;
}

export interface LandedBlocker {
  id: string;
  commit: string;
  createdAt: number;
}

/** A task's blockers that have landed a commit, the latest first. */
export async function landedBlockers(db: Db, ids: readonly string[]): Promise<LandedBlocker[]> {
  if (ids.length === 0) return [];
  const rows = await db.all<{ id: string; landed_commit: string; created_at: number }>(
    `SELECT tasks.id, landed_commit, tasks.created_at FROM runs JOIN tasks ON tasks.id = runs.task_id
     WHERE runs.task_id IN :ids AND landed_commit IS NOT NULL AND tasks.status = 'done'
     ORDER BY runs.seq DESC LIMIT :limit`,
    { ids, limit: MOST_BLOCKERS },
  );
  return rows.map(({ id, landed_commit: commit, created_at: createdAt }) => ({ id, commit, createdAt }));
}

/** The words of a text that look like paths. */
export function pathsIn(text: string): string[] {
  const words = text.match(/[\p{L}\p{N}_./@$+-]+/gu) ?? [];
  const paths = words.map((word) => word.slice(0, 300).replace(/^\.\/|\.+$/g, ""));
  return [...new Set(paths.filter((path) => /[^/]\/|\.\p{L}/u.test(path)))]
    .map((path) => path.replace(/\/$/, ""))
    .slice(0, MOST_FILES);
}

/** The files that a task's words stand for, by their whole path or the end of it. */
export function namedFiles(
  words: readonly string[],
  known: readonly string[],
  exists: (path: string) => boolean,
): string[] {
  return words.flatMap((word) => {
    const namesakes = exists(word) ? [] : known.filter((path) => path.endsWith(`/${word}`));
    if (namesakes.length > 0) return namesakes.length <= MOST_NAMESAKES ? namesakes : [];
    // One that is yet to be written still falls under a folder or a glob.
    return exists(word) || known.includes(word) || /\/.*\.\w+$/.test(word) ? word : [];
  });
}

/** The files that bear on a task, each for its best reason. */
export function relatedFiles(
  named: readonly string[],
  blockers: ReadonlyArray<{ id: string; files: readonly string[] }>,
  commits: ReadonlyArray<readonly string[]>,
): Map<string, Relation> {
  const related = new Map<string, Relation>();
  const offer = (path: string, weight: number, reason: string): void => {
    if (weight > (related.get(path)?.weight ?? 0)) related.set(path, { weight, reason });
  };

  for (const path of named) offer(path, NAMED, `the task names ${path}`);
  for (const { id, files } of blockers)
    for (const path of files.slice(0, MOST_FILES)) offer(path, BLOCKER, `its blocker ${id} changed ${path}`);

  for (const { seed, path, together, total } of companions(new Set(related.keys()), commits))
    offer(
      path,
      COMPANION * Math.sqrt(together / total),
      `${path} usually changes with ${seed} (${together} of ${total} commits)`,
    );
  return related;
}

/** The best reason that some tied paths and globs have among the related files. */
export function relationOf(
  tied: readonly string[],
  related: ReadonlyMap<string, Relation>,
): Relation | undefined {
  let best: Relation | undefined;
  for (const pattern of tied) {
    const isCovered = covers(pattern);
    for (const [path, { weight: whole, reason }] of related) {
      const weight = path === pattern ? whole : whole * LOOSE_TIE;
      if (weight > (best?.weight ?? 0) && isCovered(path)) best = { weight, reason };
    }
  }
  return best;
}

function companions(
  seeds: ReadonlySet<string>,
  commits: ReadonlyArray<readonly string[]>,
): Array<{ seed: string; path: string; together: number; total: number }> {
  const counts = new Map([...seeds].map((seed) => [seed, new Map<string, number>()]));
  for (const files of commits.filter(({ length }) => length <= WIDEST_COMMIT))
    for (const beside of files.flatMap((file) => counts.get(file) ?? []))
      for (const path of files) beside.set(path, (beside.get(path) ?? 0) + 1);

  return [...counts]
    .flatMap(([seed, beside]) =>
      [...beside].map(([path, together]) => ({ seed, path, together, total: beside.get(seed) ?? 0 })),
    )
    .filter(
      ({ path, together, total }) =>
        !seeds.has(path) && together >= LEAST_TOGETHER && together >= total * LEAST_SHARE,
    )
    .sort((left, right) => right.together / right.total - left.together / left.total)
    .slice(0, MOST_FILES);
}
