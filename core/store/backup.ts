import { existsSync, mkdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { ConflictError, NotFoundError } from "../errors.js";
import type { Workspace } from "../workspace.js";
import { copyStore } from "./copy.js";
import { Connection, DURABLE } from "./sqlite/connection.js";
import { openSqlite } from "./sqlite/sqlite.js";

/** Writes one consistent snapshot of the database to a new SQLite file. Writers are not held up meanwhile. */
export async function backUp(workspace: Workspace, path: string, force: boolean): Promise<void> {
  const { database } = workspace.project;
  if (!workspace.exists)
    throw new NotFoundError(`there is no database at ${database}`, "`tx init` makes one");
  const own = workspace.isShared ? [] : ["", "-wal", "-shm"].map((end) => realpathSync(database) + end);
  const isLive = existsSync(path) && (own.includes(realpathSync(path)) || existsSync(`${path}-wal`));
  if (isLive) throw new ConflictError(`${path} is a database in use`, "choose another path");
  if (existsSync(path) && !force)
    throw new ConflictError(`${path} already exists`, "choose another path, or give --force");

  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}.tmp`;
  try {
    if (workspace.isShared) {
      const copy = await openSqlite(draft);
      await copyStore(await workspace.store(), copy).finally(() => copy.close());
    } else {
      withConnection(database, (source) => source.call("run", "VACUUM INTO :draft", { draft }));
    }
    withConnection(draft, (copy) => copy.script("PRAGMA journal_mode = WAL"));
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

function withConnection(path: string, work: (connection: Connection) => unknown): void {
  const connection = new Connection(path);
  try {
    connection.script(`PRAGMA busy_timeout = 15000; ${DURABLE}`);
    work(connection);
  } finally {
    connection.close();
  }
}
