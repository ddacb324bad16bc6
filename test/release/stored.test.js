import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { ROOT, scratchProject } from "../support/project.js";
import { MIGRATION_HASHES, sharedView, wholeView } from "./views.js";

const STORED = join(ROOT, "test/release/stored");

// A later release may show more fields than were recorded, but none that is missing or different.
describe.each(readdirSync(STORED))("what was stored in format %s", (format) => {
  const read = (name) => readFileSync(join(STORED, format, name));
  const views = JSON.parse(read("views.json"));
  // Advice is not stored, and a later release may have better.
  for (const item of views.whole.attention) item.command = expect.stringContaining(item.id);
  const syncFiles = readdirSync(join(STORED, format)).filter((name) => name.endsWith(".jsonl"));

  function projectWith(names, project = scratchProject()) {
    for (const name of ["auth.md", "deploys.md"]) project.write(name, read(name));
    for (const name of names)
      project.write(
        `.tx/${name.replace(".gz", "")}`,
        name.endsWith(".gz") ? gunzipSync(read(name)) : read(name),
      );
    return project;
  }

  test("came from migrations that have not been edited since", () => {
    expect(MIGRATION_HASHES.slice(0, views.migrations.length)).toEqual(views.migrations);
  });

  test("opens whole, and work goes on in it with its config", async () => {
    const { client, json, drain, task } = projectWith(["tasks.db.gz", "config.toml"]);
    expect(await wholeView(client)).toMatchObject(views.whole);
    expect((await json("learning:search", "ECONNRESET"))[0].content).toBe("Retry ECONNRESET twice");

    const deleted = views.whole.history.find(({ eventType }) => eventType === "task.deleted").taskId;
    await json("restore", deleted);
    const { events } = await drain("--agent", "mine");
    expect([events("swarm.started")[0].workers, (await task(deleted)).status]).toEqual([2, "done"]);
  });

  test("moves to PostgreSQL whole", async () => {
    const server = projectWith([], scratchProject({ store: "postgres" }));
    await projectWith(["tasks.db.gz"]).json("db", "copy", ".tx/tasks.db", server.dbPath);
    expect(await wholeView(server.client)).toMatchObject(views.whole);
  });

  test("is imported whole from its sync files, which an export then leaves as they are", async () => {
    const project = projectWith(syncFiles);
    expect(await sharedView(project.client)).toMatchObject(views.shared);

    await project.json("sync", "export");
    expect(syncFiles).toHaveLength(5);
    for (const name of syncFiles) expect(project.read(`.tx/${name}`)).toBe(String(read(name)));
  });
});
