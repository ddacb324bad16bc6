import { StoreError } from "../../errors.js";
import { MIGRATIONS } from "../schema.js";
import type { Connection } from "./connection.js";

/** Marks a file as tx's: "txdb" in ASCII. */
const APPLICATION_ID = 0x74786462;

/** Brings the schema up to date, and returns whether it was new. A file that is newer, or not tx's, is refused. */
export function migrate(connection: Connection, path: string): boolean {
  const found = checkedVersion(connection, path);
  if (found === MIGRATIONS.length) return false;
  connection.script("PRAGMA journal_mode = WAL");

  for (const [index, migration] of MIGRATIONS.entries()) {
    connection.script("BEGIN IMMEDIATE");
    try {
      // Read again under the lock: another process may have got here first.
      if (checkedVersion(connection, path) === index) {
        connection.changeSchema(migration.common + (migration.sqlite ?? ""));
        connection.script(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${index + 1}`);
      }
      connection.script("COMMIT");
    } finally {
      if (connection.inTransaction) connection.script("ROLLBACK");
    }
  }
  return found === 0;
}

function checkedVersion(connection: Connection, path: string): number {
  const { version, owner, used } = connection.call(
    "get",
    `SELECT user_version AS version, application_id AS owner, EXISTS (SELECT 1 FROM sqlite_schema) AS used
     FROM pragma_user_version, pragma_application_id`,
  ) as { version: number; owner: number; used: number };

  if (used && owner !== APPLICATION_ID) {
    throw new StoreError(
      "database_error",
      `${path} was not made by this tx, and was left untouched`,
      "move it aside, or choose another file with --db or TX_DB",
    );
  }
  if (version > MIGRATIONS.length) {
    throw new StoreError(
      "database_error",
      `${path} was written by a newer tx (schema ${version}; this one knows ${MIGRATIONS.length})`,
      "upgrade tx-runtime; the file was left untouched",
    );
  }
  return version;
}
