import { join } from "node:path";
import { expect, test } from "vitest";
import { TABLES } from "../../core/store/copy.js";
import { FORMATS } from "../release/formats.js";
import { wholeView } from "../release/views.js";
import { hostsOf } from "../support/hosts.js";
import { PNG } from "../support/png.js";
import { runSql } from "../support/postgres.js";
import { scratchProject } from "../support/project.js";

const VIEWS = [
  ["list"],
  ["history"],
  ["trace", "list"],
  ["inbox", "c"],
  ["pin", "list"],
  ["learning:list"],
  ["usage"],
];

test("a project goes to PostgreSQL and back whole, and works on in each", async () => {
  const local = scratchProject();
  const [server] = await hostsOf(["one"]);
  const parent = await local.add("Parent", { description: "nul \0 and 🦊", score: 0.1, labels: ["x"] });
  const first = await local.add("First", { parentId: parent });
  await local.add("Second", { parentId: parent, blockedBy: [first] });
  await local.drain("--max-runs", "1", "--exec", "echo said");
  await local.json("pin", "set", "style", "Be brief");
  await local.json("learn", "Retry ECONNRESET twice");
  const [, gone] = [await local.json("send", "c", "kept"), await local.json("send", "c", "gone")];
  await local.sql(`DELETE FROM messages WHERE id = ${gone.id}`);
  const look = (project) => Promise.all(VIEWS.map((view) => project.json(...view)));

  const copied = await local.json("db", "copy", ".tx/tasks.db", server.dbPath);
  expect(copied).toMatchObject({
    to: expect.not.stringContaining("s3cret"),
    tables: { tasks: 3, links: 1, runs: 1 },
  });
  expect(await look(server)).toEqual(await look(local));

  const back = join(local.base, "back.db");
  await server.json("db", "copy", server.dbPath, back);
  for (const { name } of TABLES) {
    const all = `SELECT * FROM ${name} ORDER BY 1, 2`;
    expect(await runSql(back, all)).toEqual(await local.sql(all));
  }

  for (const database of [server.dbPath, back]) {
    const use = (...args) => local.json("--db", database, ...args);
    expect((await use("send", "c", "new")).id).toBeGreaterThan(gone.id);
    expect(await use("learning:search", "ECONNRESET")).toHaveLength(1);
    expect((await use("ready", "--claim", "w")).task.title).toBe("Second");
  }
});

test("every table of the schema is copied, or is derived from those that are", async () => {
  const { json, sql } = scratchProject();
  await json("init");
  const names = await sql(
    "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'learning_words%' AND name NOT LIKE 'sqlite%'",
  );
  expect(TABLES.map(({ name }) => name)).toEqual(names.map(({ name }) => name));
});

test("a copy that does not read back the same is not kept", async () => {
  const local = scratchProject();
  const [server] = await hostsOf(["one"]);
  await local.add("One");
  await server.json("init");
  await server.sql(`CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN new.content := NULL; RETURN new; END';
    CREATE TRIGGER spoil BEFORE INSERT ON events FOR EACH ROW EXECUTE FUNCTION spoil()`);

  expect((await local.tx("db", "copy", local.dbPath, server.dbPath)).stderr).toContain(
    "events did not read back",
  );
  expect(await server.json("list")).toEqual([]);
});

test("a target that is not empty, a missing source and a source in use are refused, but a backup is made", async () => {
  const local = scratchProject();
  const [server] = await hostsOf(["one"]);
  await Promise.all([local.add("Here"), server.add("There")]);
  const complaint = async (...args) => (await server.tx("db", "copy", ...args)).stderr;

  expect(await complaint(local.dbPath, server.dbPath)).toContain("is not empty");
  expect(await complaint("missing.db", server.dbPath)).toContain("there is no database");
  server.swarm("--exec", "sleep 600");
  await server.running();
  expect(await complaint(server.dbPath, "new.db")).toContain("in use by a swarm on one");

  await server.json("backup", "backup.db");
  expect(await server.json("--db", "backup.db", "list")).toMatchObject([
    { title: "There", status: "active" },
  ]);
});

test("artifacts are copied with their project", async () => {
  const [from, to] = [scratchProject({ store: "sqlite" }), scratchProject({ store: "postgres" })];
  const id = await from.add("Moves");
  for (const [name, content] of Object.entries({ empty: "", text: "é", "shot.png": PNG }))
    await from.client.artifacts.add(id, { name, content });

  await from.json("db", "copy", from.dbPath, to.dbPath);
  const copied = await to.client.artifacts.list(id);
  expect(copied).toEqual(await from.client.artifacts.list(id));
  expect((await to.client.artifacts.get(copied[2].id)).content).toEqual(PNG);
});

test.each(FORMATS)(
  "what was stored in format $format moves to PostgreSQL whole",
  async ({ views, projectWith }) => {
    const server = projectWith([], scratchProject({ store: "postgres" }));
    await projectWith(["tasks.db.gz"]).json("db", "copy", ".tx/tasks.db", server.dbPath);
    expect(await wholeView(server.client)).toMatchObject(views.whole);
  },
);
