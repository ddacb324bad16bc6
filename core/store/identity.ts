import { statSync } from "node:fs";
import { StoreError } from "../errors.js";
import { MIGRATIONS } from "./schema.js";
import type { Db } from "./store.js";

const HINT = "start the swarm again; the work that it had in hand is kept";

/** Tells a file from another that has been put in its place. */
export function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}

export function replacedError(database: string, how: "deleted" | "replaced"): StoreError {
  return new StoreError(
    "database_error",
    `the database ${database} has been ${how} while this swarm was using it`,
    HINT,
  );
}

/** What is refused when a database is opened must be refused later too, by whoever keeps it open for long. */
export async function requireKnownSchema(db: Db): Promise<void> {
  const row = await db.get<{ version: number }>(
    db.dialect === "sqlite"
      ? "SELECT user_version AS version FROM pragma_user_version"
      : "SELECT max(version) AS version FROM tx_migrations",
  );
  if (row?.version === MIGRATIONS.length) return;
  throw new StoreError(
    "database_error",
    `another tx has migrated the database to schema ${row?.version}, and this one knows ${MIGRATIONS.length}`,
    `upgrade tx-runtime, and ${HINT}`,
  );
}
