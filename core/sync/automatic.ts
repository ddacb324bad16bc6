import { SYSTEM } from "../caller.js";
import { readSetting } from "../store/settings.js";
import type { Workspace } from "../workspace.js";

/** Exports what has changed, if auto-sync is on. While it is off, this costs one small read. */
export async function autoExport(workspace: Workspace): Promise<void> {
  const isDue = await workspace.read(SYSTEM, async (db) => {
    if ((await readSetting(db, "sync.auto")) !== true) return false;
    const after = (await readSetting<number>(db, "sync.cursor")) ?? 0;
    const sql =
      "SELECT 1 FROM events WHERE id > :after UNION ALL SELECT 1 FROM shared WHERE unexported <> '' LIMIT 1";
    return (await db.get(sql, { after })) !== undefined;
  });
  if (!isDue) return;

  const { exportChanges } = await import("./sync.js");
  await workspace.write(SYSTEM, (db) => exportChanges(db, workspace.project));
}
