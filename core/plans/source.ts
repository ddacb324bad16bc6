import type { Db } from "../store/store.js";
import { valueIn } from "../sync/registers.js";
import { loadEntities, loadEntity } from "../sync/shared.js";
import { isClosed } from "../tasks/task.js";
import type { Fields } from "../text/json.js";
import type { PlanFormat } from "./plan.js";

/** What a plan said of a task when it was last imported. Only what differs from this is imported again. */
export interface Source {
  /** The plan's path from the project's root, and where that is a folder, the task's own file. */
  file: string;
  ownFile?: string;
  /** Absent for tx's own lists, and for whatever the first release imported. */
  format?: PlanFormat;
  isForced?: true;
  scope?: string;
  key?: string;
  number?: string;
  /** The page of the GitHub issue. The task's metadata has it too, but an agent may change that. */
  url?: string;
  isGroup?: true;
  title: string;
  parentId?: string;
  status?: string;
  after?: string[];
  labels?: string[];
  /** A short hash of each other field. */
  fields?: Fields;
  /** The text above a plan's items is kept with the first, whose id the other top ones have. */
  preamble?: string;
  preambleAt?: string;
}

/** The plan that a task came from, for its prompt. `path` has its ancestors from the top, and then itself. */
export async function originOf(
  db: Db,
  path: readonly string[],
): Promise<{ file?: string; preamble?: string }> {
  const sourceOf = async (id?: string): Promise<Source | undefined> =>
    id ? valueIn(await loadEntity(db, "task", id), "importedFrom") : undefined;
  const sources: Source[] = [];
  for (const id of path.slice(-100))
    sources.push(...[await sourceOf(id)].filter((source) => source !== undefined));

  const [own, top] = [sources.at(-1), sources.findLast(({ preamble, preambleAt }) => preamble || preambleAt)];
  const file = own?.ownFile ?? own?.file;
  return {
    file: typeof file === "string" ? file : undefined,
    preamble: top?.preamble ?? (await sourceOf(top?.preambleAt))?.preamble,
  };
}

/** The page of the GitHub issue that this very task was imported from. */
export async function issueUrlOf(db: Db, taskId: string): Promise<string | undefined> {
  const url = valueIn<Source>(await loadEntity(db, "task", taskId), "importedFrom")?.url;
  return typeof url === "string" ? url : undefined;
}

/** The issues of a repository on GitHub that have been imported, and whether each was open then. */
export async function issuesImportedFrom(
  db: Db,
  repository: string,
): Promise<Array<{ number: number; isOpen: boolean }>> {
  return [...(await loadEntities(db, "task")).values()].flatMap((entity) => {
    const { format, scope, key, status } = valueIn<Source>(entity, "importedFrom") ?? {};
    // An export with no addresses in it has no scope.
    const isOwn = format === "github" && (!scope || scope === repository.toLowerCase());
    const number = isOwn && /^gh-(\d+)$/.exec(String(key))?.[1];
    return number ? { number: Number(number), isOpen: !isClosed(status) } : [];
  });
}
