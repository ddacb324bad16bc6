import type { Db, Params } from "./store.js";

export type Columns = Record<string, string | number | null | undefined>;

/** Inserts a row from the values that are defined. Names come from the code, never from input. */
export async function insertRow(db: Db, table: string, columns: Columns): Promise<void> {
  const names = definedNames(columns);
  await db.run(
    `INSERT INTO ${table} (${names.join(", ")}) VALUES (:${names.join(", :")})`,
    columns as Params,
  );
}

/** Sets the columns whose values are defined, and leaves the others. */
export async function updateRow(db: Db, table: string, id: string, columns: Columns): Promise<void> {
  const assignments = definedNames(columns).map((name) => `${name} = :${name}`);
  if (assignments.length === 0) return;
  await db.run(`UPDATE ${table} SET ${assignments.join(", ")} WHERE id = :id`, { ...columns, id } as Params);
}

/** The one column of a query's rows. */
export async function column<Value = string>(db: Db, sql: string, params?: Params): Promise<Value[]> {
  const rows = await db.all<Record<string, Value>>(sql, params);
  return rows.map((row) => Object.values(row)[0] as Value);
}

/** Stands for "no limit" in a LIMIT clause. */
export const UNLIMITED = 2 ** 31 - 1;

function definedNames(columns: Columns): string[] {
  return Object.keys(columns).filter((name) => columns[name] !== undefined);
}
