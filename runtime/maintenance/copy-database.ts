import { existsSync } from "node:fs";
import { ConflictError, NotFoundError, ValidationError } from "../../core/errors.js";
import { locateProject } from "../../core/project/locate.js";
import { copyStore, isEmpty } from "../../core/store/copy.js";
import { some } from "../../core/text/words.js";
import { Workspace } from "../../core/workspace.js";
import { surveySupervisors } from "../coordinator/liveness.js";

/** What `tx db copy` copied, and found to be the same afterwards. URLs are without their passwords. */
export interface Copied {
  from: string;
  to: string;
  rows: number;
  tables: Record<string, number>;
}

/** Copies everything in one database into an empty one, of either kind. The source is not changed. */
export async function copyDatabase(given: { from: string; to: string }, cwd: string): Promise<Copied> {
  const source = new Workspace(locateProject(given.from, cwd));
  const target = new Workspace(locateProject(given.to, cwd));
  const [from, to] = [source.project.database, target.project.database];
  if (from === to) throw new ValidationError(`${from} cannot be copied onto itself`, "name two databases");
  if (!source.isShared && !existsSync(from))
    throw new NotFoundError(`there is no database at ${from}`, "a project's own is .tx/tasks.db");

  try {
    for (const workspace of [source, target]) workspace.skipFirstImport();
    const tables = await copyStore(await source.store(), await target.store(), {
      async admitSource(db) {
        if (await isEmpty(db))
          throw new NotFoundError(`${from} holds nothing to copy`, "the source comes first");
        const busy = (await surveySupervisors(db)).filter(({ status }) => status === "running");
        if (busy.length === 0) return;
        throw new ConflictError(
          `${from} is in use by ${some(busy.map(({ role, host }) => `a ${role} on ${host}`))}, whose further work would be left behind`,
          "`tx worker stop` and `tx coordinator stop` end them; `tx backup` copies a database in use",
        );
      },
      async admitTarget(db) {
        if (await isEmpty(db)) return;
        throw new ConflictError(
          `${to} is not empty, and was left untouched`,
          "name a new file, database or ?schema=",
        );
      },
    });
    return { from, to, rows: Object.values(tables).reduce((sum, rows) => sum + rows), tables };
  } finally {
    await Promise.all([source.close(), target.close()]);
  }
}
