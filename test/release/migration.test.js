import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import Database from "better-sqlite3";
import { expect, onTestFinished, test } from "vitest";
import { MIGRATIONS } from "../../core/store/schema.js";
import { scratchProject } from "../support/project.js";

test("a released database of 100,000 tasks learns `cancelled`, and keeps its rows and its constraints", async () => {
  const { dbPath, client } = scratchProject({ store: "sqlite" });
  mkdirSync(dirname(dbPath));
  const earlier = new Database(dbPath);
  onTestFinished(() => earlier.close());
  earlier.exec(`PRAGMA journal_mode = WAL; ${MIGRATIONS[0].common} ${MIGRATIONS[0].sqlite}
    PRAGMA application_id = ${0x74786462}; PRAGMA user_version = 1;
    WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 100000)
    INSERT INTO tasks (id, title, created_at, updated_at) SELECT 't' || n, 'Task', n, n FROM numbers;
    INSERT INTO labels SELECT id, 'kept' FROM tasks`);

  await client.tasks.update("t1", { status: "cancelled" });
  expect(await client.tasks.ready({ limit: 1 })).toMatchObject([{ id: "t2", labels: ["kept"] }]);

  // This connection was open all along, as another process's may be.
  expect(earlier.prepare("SELECT count(*) FROM tasks JOIN labels ON task_id = id").pluck().get()).toBe(
    100_000,
  );
  expect([earlier.pragma("integrity_check", { simple: true }), earlier.pragma("foreign_key_check")]).toEqual([
    "ok",
    [],
  ]);
  expect(() => earlier.exec("UPDATE tasks SET status = 'other' WHERE id = 't2'")).toThrow("CHECK");
  expect(() => earlier.exec("INSERT INTO labels VALUES ('none', 'x')")).toThrow("FOREIGN KEY");
});
