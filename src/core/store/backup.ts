import { existsSync, mkdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { ConflictError, NotFoundError } from "../errors.js";
import { Connection } from "./sqlite-connection.js";

/** Writes one consistent snapshot of the database to a new file. Writers are not held up meanwhile. */
export function backUp(database: string, path: string, force: boolean): void {
  if (!existsSync(database))
    throw new NotFoundError(`there is no database at ${database}`, "`tx init` makes one");
  const isLive =
    existsSync(path) &&
    ((realpathSync(path).startsWith(realpathSync(database)) &&
      /^(|-wal|-shm)$/.test(realpathSync(path).slice(realpathSync(database).length))) ||
      existsSync(`${path}-wal`));
  if (isLive) throw new ConflictError(`${path} is a database in use`, "choose another path");
  if (existsSync(path) && !force)
    throw new ConflictError(`${path} already exists`, "choose another path, or give --force");

  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}.tmp`;
  try {
    withConnection(database, (source) => source.call("run", "VACUUM INTO :draft", { draft }));
    withConnection(draft, (copy) => copy.script("PRAGMA journal_mode = WAL"));
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

function withConnection(path: string, work: (connection: Connection) => unknown): void {
  const connection = new Connection(path);
  try {
    connection.script("PRAGMA busy_timeout = 15000; PRAGMA synchronous = FULL");
    work(connection);
  } finally {
    connection.close();
  }
}
