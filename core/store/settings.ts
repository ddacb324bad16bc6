import type { Db } from "./store.js";

// Small values that belong to the database as a whole, as JSON.

export async function readSetting<Value>(db: Db, key: string): Promise<Value | undefined> {
  const row = await db.get<{ value: string }>("SELECT value FROM settings WHERE key = :key", { key });
  return row && JSON.parse(row.value);
}

export async function writeSetting(db: Db, key: string, value: unknown): Promise<void> {
  await db.run(
    "INSERT INTO settings (key, value) VALUES (:key, :value) ON CONFLICT (key) DO UPDATE SET value = :value",
    {
      key,
      value: JSON.stringify(value),
    },
  );
}
