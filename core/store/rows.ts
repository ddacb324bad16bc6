import type { Columns, Db, Params } from "./store.js";

export function insertRow(db: Db, table: string, columns: Columns): Promise<void> {
  return db.insert(table, [columns]);
}

export function updateRow(db: Db, table: string, id: string, columns: Columns): Promise<void> {
  return db.update(table, [{ ...columns, id }]);
}

/** The one column of a query's rows. */
export async function column<Value = string>(db: Db, sql: string, params?: Params): Promise<Value[]> {
  const rows = await db.all<Record<string, Value>>(sql, params);
  return rows.map((row) => Object.values(row)[0] as Value);
}

/** `from` is what follows FROM. */
export async function countRows(db: Db, from: string, params?: Params): Promise<number> {
  return (await column<number>(db, `SELECT count(*) FROM ${from}`, params))[0] ?? 0;
}

export function byId<Row extends { id: string }>(rows: readonly Row[]): Map<string | null, Row> {
  return new Map(rows.map((row) => [row.id, row]));
}

/** Stands for "no limit" in a LIMIT clause. */
export const UNLIMITED = 2 ** 31 - 1;

/** Splits rows, in their order, into stretches that define the same columns and so can share a statement. */
export function stretchesOf(rows: readonly Columns[]): Array<{ names: string[]; rows: Columns[] }> {
  const stretches: ReturnType<typeof stretchesOf> = [];
  for (const row of rows) {
    const names: string[] = [];
    for (const name in row) if (row[name] !== undefined) names.push(name);

    const last = stretches.at(-1);
    const isAlike = last?.names.length === names.length && last.names.every((name, at) => name === names[at]);
    if (isAlike) last.rows.push(row);
    else stretches.push({ names, rows: [row] });
  }
  return stretches;
}
