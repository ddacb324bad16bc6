import type { Db } from "../store/store.js";
import type { Entities, Entity, Kind } from "./registers.js";

// The table `shared` holds every register that this database has written or seen. A row's `unexported`
// names those that the project's own files may lack.

const PAGE = 5000;

interface Row {
  id: string;
  registers: string;
}

export async function loadEntity(db: Db, kind: Kind, id: string): Promise<Entity> {
  const row = await db.get<Row>("SELECT id, registers FROM shared WHERE kind = :kind AND id = :id", {
    kind,
    id,
  });
  return new Map(row ? JSON.parse(row.registers) : []);
}

/** Read a page at a time, so that the text and the parsed form of them all are never held together. */
export async function loadEntities(db: Db, kind: Kind): Promise<Entities> {
  const entities: Entities = new Map();
  for (let after: string | undefined = ""; after !== undefined; ) {
    const sql =
      "SELECT id, registers FROM shared WHERE kind = :kind AND id > :after ORDER BY id LIMIT :limit";
    const rows: Row[] = await db.all<Row>(sql, { kind, after, limit: PAGE });
    for (const { id, registers } of rows) entities.set(id, new Map(JSON.parse(registers)));
    after = rows[PAGE - 1]?.id;
  }
  return entities;
}

export async function saveEntity(
  db: Db,
  kind: Kind,
  id: string,
  entity: Entity,
  unexported: readonly string[],
): Promise<void> {
  await db.run(
    `INSERT INTO shared (kind, id, registers, unexported) VALUES (:kind, :id, :registers, :unexported)
     ON CONFLICT (kind, id) DO UPDATE SET registers = :registers, unexported = shared.unexported || :unexported`,
    {
      kind,
      id,
      registers: JSON.stringify([...entity]),
      unexported: unexported.length > 0 ? `,${JSON.stringify(unexported)}` : "",
    },
  );
}

export async function unexportedEntities(
  db: Db,
  kind: Kind,
): Promise<Array<{ id: string; entity: Entity; names: string[] }>> {
  const rows = await db.all<Row & { unexported: string }>(
    "SELECT id, registers, unexported FROM shared WHERE unexported <> '' AND kind = :kind",
    { kind },
  );
  return rows.map(({ id, registers, unexported }) => ({
    id,
    entity: new Map(JSON.parse(registers)),
    names: [...new Set<string>(JSON.parse(`[${unexported.slice(1)}]`).flat())],
  }));
}

export async function markExported(db: Db, kind: Kind): Promise<void> {
  await db.run("UPDATE shared SET unexported = '' WHERE unexported <> '' AND kind = :kind", { kind });
}

/** The time of an entity's newest write. */
export function lastWritten(entity: Entity): number {
  let last = 0;
  for (const [at] of entity.values()) last = Math.max(last, at);
  return last;
}
