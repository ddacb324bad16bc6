import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, onTestFinished, test } from "vitest";
import { SYSTEM } from "../../core/caller.js";
import { locateProject } from "../../core/project/locate.js";
import { createTask } from "../../core/tasks/create.js";
import { Workspace } from "../../core/workspace.js";
import { STORE, scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

async function openStore() {
  const project = scratchProject();
  await project.json("init");
  const store = await new Workspace(locateProject(project.dbPath)).store();
  onTestFinished(() => store.close());
  return { ...project, store };
}

describe("the store", () => {
  test.runIf(STORE === "sqlite")("is durable by default", async () => {
    const { store } = await openStore();
    const wanted = {
      journal_mode: "wal",
      synchronous: 2,
      fullfsync: 1,
      checkpoint_fullfsync: 1,
      foreign_keys: 1,
    };
    for (const [name, value] of Object.entries(wanted))
      expect(await store.read(SYSTEM, (db) => db.get(`PRAGMA ${name}`))).toEqual({ [name]: value });
  });

  test("shares one commit among waiting writes, and undoes only the one that throws", async () => {
    const { store, client } = await openStore();
    let commits = 0;
    store.watch(() => commits++);
    // PostgreSQL signals once when it begins to listen.
    if (STORE === "postgres") await until(() => commits);
    commits = 0;

    const results = await Promise.allSettled(
      ["kept", "undone", "also kept"].map((title) =>
        store.write(SYSTEM, async (db) => {
          await createTask(db, { title });
          if (title === "undone") throw new Error("no");
        }),
      ),
    );

    expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
    expect(commits).toBe(1);
    expect((await client.tasks.list()).map(({ title }) => title)).toEqual(["kept", "also kept"]);
  });

  test("signals a commit by another process", async () => {
    const { store, json } = await openStore();
    let signals = 0;
    store.watch(() => signals++);
    if (STORE === "postgres") await until(() => signals);
    signals = 0;
    await json("add", "From outside");
    expect(await until(() => signals)).toBeGreaterThan(0);
  });

  test("waits for another program's lock without blocking reads", async () => {
    const { client, add, lock } = await openStore();
    await add("Before");
    const unlock = await lock();

    const adding = add("During");
    expect(await client.tasks.list()).toHaveLength(1);
    await unlock();

    await adding;
    expect(await client.tasks.list()).toHaveLength(2);
  });

  test("is created once when many processes write first at the same time", async () => {
    const { json, client } = scratchProject();
    await Promise.all(Array.from({ length: 8 }, (_, index) => json("add", `Task ${index}`)));
    expect(await client.tasks.list()).toHaveLength(8);
  });

  test.runIf(STORE === "sqlite").each([
    ["from a newer tx", "newer tx", (path) => new Database(path).exec("PRAGMA user_version = 999").close()],
    [
      "of another program",
      "not made by this tx",
      (path) => new Database(path).exec("PRAGMA application_id = 0").close(),
    ],
    [
      "that is no database",
      "not a SQLite database",
      (path) => writeFileSync(path, "just some text\n".repeat(100)),
    ],
  ])("refuses a file %s, and leaves it untouched", async (_, complaint, spoil) => {
    const { json, tx, dbPath } = scratchProject();
    await json("init");
    spoil(dbPath);
    const before = readFileSync(dbPath);

    expect(await tx("add", "One")).toMatchObject({ code: 1, stderr: expect.stringContaining(complaint) });
    expect(readFileSync(dbPath).equals(before)).toBe(true);
  });
});

describe.runIf(STORE === "sqlite")("the database file", () => {
  test("is not created by a read", async () => {
    const { json, has } = scratchProject();
    expect(await json("ready")).toEqual([]);
    expect(has(".tx")).toBe(false);
  });

  test("is --db, else TX_DB, else that of the nearest project", async () => {
    const { start, add, dir, base } = scratchProject();
    await add("Nearest");
    const cwd = join(dir, "a/b");
    mkdirSync(cwd, { recursive: true });
    const env = { TX_DB: join(base, "env.db") };
    const titles = async (args, options) =>
      JSON.parse((await start([...args, "--json"], options).ended).stdout);
    await titles(["add", "From the environment"], { cwd, env });
    await titles(["--db", "flag.db", "add", "From the flag"], { cwd, env });

    expect(await titles(["list"], { cwd })).toMatchObject([{ title: "Nearest" }]);
    expect(await titles(["list"], { cwd, env })).toMatchObject([{ title: "From the environment" }]);
    expect(await titles(["list", "--db", "flag.db"], { cwd, env })).toMatchObject([
      { title: "From the flag" },
    ]);
  });

  test("is the main checkout's from a linked worktree, and is ignored by git", async () => {
    const { start, add, git, base } = scratchProject();
    git("init", "--quiet");
    await add("Main");
    git("add", "--all");
    git(
      "-c",
      "user.name=Test",
      "-c",
      "user.email=test@example.com",
      "commit",
      "--quiet",
      "--message",
      "Start",
    );
    git("worktree", "add", "--quiet", join(base, "linked"));

    expect(git("ls-files")).toBe(".tx/.gitattributes\n.tx/.gitignore");
    expect((await start(["list"], { cwd: join(base, "linked") }).ended).stdout).toContain("Main");
  });
});
