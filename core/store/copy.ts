import { createHash } from "node:crypto";
import { SYSTEM } from "../caller.js";
import { StoreError } from "../errors.js";
import { MIGRATIONS } from "./schema.js";
import type { Columns, Db, Params, Store } from "./store.js";

/** Rows are moved this many at a time; fewer of those that hold files. */
const PAGE_ROWS = 500;
const FEWER_ROWS: Record<string, number> = { run_output: 16, artifacts: 2 };

interface Table {
  name: string;
  key: string[];
  /** Its key counts up by itself. */
  isCounted: boolean;
}

/** In an order that their foreign keys allow. What each database derives for itself is not among them. */
export const TABLES: readonly Table[] = MIGRATIONS.flatMap(({ common }) => [
  ...common.matchAll(/CREATE TABLE (\w+) \((.+?)\n\)/gs),
]).map(([, name = "", body = ""]) => {
  const [, several, one = ""] = /PRIMARY KEY \((.+)\)|(\w+) +\w+ PRIMARY KEY/.exec(body) ?? [];
  return {
    name,
    key: several?.split(", ") ?? [one],
    isCounted: /INTEGER PRIMARY KEY( AUTOINCREMENT)?,/.test(body),
  };
});

export interface CopyRules {
  /** Each is given its side first, and throws to refuse it. */
  admitSource?(db: Db): Promise<void>;
  admitTarget?(db: Db): Promise<void>;
}

/**
 * Copies one snapshot of a store into an empty one, in one transaction. It commits only if every table
 * reads back as it was read. Returns the rows in each.
 */
export function copyStore(from: Store, to: Store, rules: CopyRules = {}): Promise<Record<string, number>> {
  return from.read(SYSTEM, async (source) => {
    await rules.admitSource?.(source);
    return to.write(SYSTEM, async (target) => {
      await rules.admitTarget?.(target);
      const counts: Record<string, number> = {};
      for (const table of TABLES) counts[table.name] = await copyTable(source, target, table);
      return counts;
    });
  });
}

export async function isEmpty(db: Db): Promise<boolean> {
  for (const { name } of TABLES) if (await db.get(`SELECT 1 FROM ${name} LIMIT 1`)) return false;
  return true;
}

async function copyTable(source: Db, target: Db, table: Table): Promise<number> {
  const read = await eachPage(source, table, (rows) => target.insert(table.name, rows));
  const written = await eachPage(target, table);
  if (read.digest !== written.digest) {
    throw new StoreError(
      "database_error",
      `the table ${table.name} did not read back as it was written, so nothing was copied`,
      "run `tx doctor` on the source",
    );
  }
  if (table.isCounted) await setCounter(target, table, await lastIssued(source, table));
  return read.count;
}

/** Goes through a table by its key. The digest does not depend on the order. */
async function eachPage(
  db: Db,
  { name, key }: Table,
  take?: (rows: Columns[]) => Promise<void>,
): Promise<{ count: number; digest: bigint }> {
  const size = FEWER_ROWS[name] ?? PAGE_ROWS;
  const total = { count: 0, digest: 0n };

  for (let last: Columns | undefined; ; ) {
    const after = last ? `WHERE (${key}) > (${key.map((column) => `:${column}`)})` : "";
    const rows: Columns[] = await db.all(
      `SELECT * FROM ${name} ${after} ORDER BY ${key} LIMIT ${size}`,
      last as Params,
    );
    if (rows.length === 0) return total;

    await take?.(rows);
    for (const row of rows) total.digest += digestOf(row);
    total.count += rows.length;
    last = rows.at(-1);
  }
}

function digestOf(row: Columns): bigint {
  const hash = createHash("sha256");
  for (const value of Object.values(row))
    hash.update(value instanceof Uint8Array ? value : JSON.stringify(value)).update("\n");
  return hash.digest().readBigUInt64BE();
}

/** It can be past the last row. Were it used again, a reader that holds it as a cursor would miss something. */
async function lastIssued(db: Db, { name, key }: Table): Promise<number> {
  const issued =
    db.dialect === "postgres"
      ? `pg_sequence_last_value(pg_get_serial_sequence('${name}', '${key}'))`
      : `(SELECT seq FROM sqlite_sequence WHERE name = '${name}')`;
  const row = await db.get<{ issued: number | null; used: number | null }>(
    `SELECT ${issued} AS issued, (SELECT max(${key}) FROM ${name}) AS used`,
  );
  return Math.max(row?.issued ?? 0, row?.used ?? 0);
}

async function setCounter(db: Db, { name, key }: Table, last: number): Promise<void> {
  if (last === 0) return;
  if (db.dialect === "postgres") {
    await db.get(`SELECT setval(pg_get_serial_sequence('${name}', '${key}'), :last)`, { last });
  } else {
    await db.run("DELETE FROM sqlite_sequence WHERE name = :name", { name });
    await db.run("INSERT INTO sqlite_sequence (name, seq) VALUES (:name, :last)", { name, last });
  }
}
