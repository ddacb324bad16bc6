import { describe, expect, test } from "vitest";
import { FORMATS } from "./formats.js";
import { MIGRATION_HASHES, sharedView, wholeView } from "./views.js";

// A later release may show more fields than were recorded, but none that is missing or different.
describe.each(FORMATS)("what was stored in format $format", ({ read, views, syncFiles, projectWith }) => {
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

  test("is imported whole from its sync files, which an export then leaves as they are", async () => {
    const project = projectWith(syncFiles);
    expect(await sharedView(project.client)).toMatchObject(views.shared);

    await project.json("sync", "export");
    expect(syncFiles).toHaveLength(5);
    for (const name of syncFiles) expect(project.read(`.tx/${name}`)).toBe(String(read(name)));
  });
});
