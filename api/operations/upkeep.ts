import { statSync } from "node:fs";
import { resolve } from "node:path";
import { refuseRuns } from "../../core/caller.js";
import { ValidationError } from "../../core/errors.js";
import { isUrl } from "../../core/project/database-url.js";
import { backUp } from "../../core/store/backup.js";
import { archiveTasks } from "../../core/tasks/archive.js";
import { DAY } from "../../core/time.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import { mutation, procedure } from "../operation.js";

export const compact = mutation({
  name: "tasks.compact",
  description: "Archive trees of tasks that were finished long ago. `tx restore` brings one back.",
  destructive: true,
  input: () => ({
    olderThanMs: input.optional(input.number(0), "how long ago they were finished; 30 days by default"),
    dryRun: input.optional(input.flag(), "only say what would be done"),
  }),
  handle: async (db, { olderThanMs = 30 * DAY, dryRun = false }) => ({
    dryRun,
    archived: await archiveTasks(db, db.now - olderThanMs, dryRun),
  }),
  route: "POST /tasks/compact",
  tool: {
    name: "tx_compact",
    group: "sync",
    readable: ({ archived, dryRun }) => `${dryRun ? "Would archive" : "Archived"} ${archived.length}`,
  },
  method: "project.compact",
});

export const doctor = procedure({
  name: "project.doctor",
  description: "Check the config, database, graph, claims, worktrees, sync files and programs.",
  writes: true,
  destructive: true,
  input: () => ({ fix: input.optional(input.flag(), "mend what can be mended without losing anything") }),
  async handle({ workspace, caller }, { fix = false }) {
    if (fix) refuseRuns(caller, "repair the project");
    return (await import("../../runtime/maintenance/doctor.js")).examine(workspace, caller, fix);
  },
  route: "POST /project/doctor",
});

export const backup = procedure({
  name: "project.backup",
  description: "Write a consistent copy of the database, even while a swarm runs.",
  writes: true,
  destructive: true,
  input: () => ({
    path: input.described(input.filledText(4096), "the new file"),
    force: input.optional(input.flag(), "replace a file that is there"),
  }),
  async handle({ workspace, caller }, { path: given, force = false }) {
    refuseRuns(caller, "copy the database");
    if (isUrl(given))
      throw new ValidationError("a backup is a file, not a URL", "`tx db copy` copies to a server");
    const path = resolve(workspace.project.root, given);
    if (workspace.exists) await workspace.store();
    await backUp(workspace, path, force);
    return { path, bytes: statSync(path).size };
  },
  route: "POST /project/backup",
  positional: (path: string) => ({ path }),
  overHttp: confine.writesBackup,
});

export const copy = procedure({
  name: "project.copy",
  description: "Copy everything in one database into an empty one, and check the result.",
  writes: true,
  destructive: false,
  input: () => ({
    from: input.described(input.filledText(4096), "a SQLite file or a postgres:// URL"),
    to: input.described(input.filledText(4096), "the same"),
  }),
  async handle({ workspace, caller }, databases) {
    refuseRuns(caller, "copy the database");
    return (await import("../../runtime/maintenance/copy-database.js")).copyDatabase(
      databases,
      workspace.project.root,
    );
  },
  route: "POST /project/copy",
  positional: (from: string, to: string) => ({ from, to }),
  overHttp: confine.copiesDatabase,
});
