import { appendFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { ownClock, pull, send, sharedState } from "./clones.js";

const FILE = ".tx/tasks.jsonl";
const HOUR = 3_600_000;

const jsonl = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");
const created = (id, more) => ({ op: "create", id, title: id, ts: "2025-01-28T10:00:00Z", ...more });

/** Two projects that have the same tasks. */
async function pair(...titles) {
  const [a, b] = [scratchProject(), scratchProject()];
  const ids = [];
  for (const title of titles) ids.push(await a.add(title));
  await send(a, b);
  const exchange = async () => [await send(a, b), await send(b, a)];
  return { a, b, ids, exchange };
}

describe("export", () => {
  test("run twice with no change between, it leaves the file byte for byte the same (fault 29)", async () => {
    const project = scratchProject();
    const first = await project.add("First");
    await project.add("Second", { blockedBy: [first] });
    expect(await project.json("sync", "export")).toMatchObject({ opCount: 3, added: 3 });
    const before = project.read(FILE);

    await project.json("sync", "import");
    expect(await project.json("sync", "export")).toMatchObject({ opCount: 3, added: 0 });
    expect(project.read(FILE)).toBe(before);
  });

  test("an edit adds one line, and a claim adds none", async () => {
    const { a, ids } = await pair("One", "Two");
    const before = a.read(FILE);
    await a.client.tasks.score(ids[0], 7);
    await a.client.claims.claim(ids[1], "worker-of-this-machine");
    expect(await a.json("sync", "status")).toMatchObject({
      isDirty: true,
      pendingChanges: 1,
      dbTaskCount: 2,
    });

    await a.client.sync.export();

    expect(JSON.parse(a.read(FILE).replace(before, ""))).toMatchObject({
      op: "update",
      id: ids[0],
      score: 7,
    });
  });

  test("lines that were pulled and not yet imported are kept", async () => {
    const { a, b } = await pair("Shared");
    const theirs = await b.add("Theirs");
    await b.client.sync.export();
    pull(a, b);
    await a.add("Ours");

    await a.client.sync.export();
    await a.client.sync.compact();

    expect((await a.client.sync.status()).unimportedChanges).toBe(1);
    expect((await a.client.sync.import()).added).toEqual([theirs]);
  });

  test("all that belongs to tasks, and runs, pins and decisions, reach an empty database", async () => {
    const [a, b] = [scratchProject(), scratchProject()];
    const parent = await a.add("Parent", { description: "Line one\nline two", metadata: { deep: [1] } });
    const child = await a.add("Child", { parentId: parent, labels: ["db"], verify: "true", score: 3 });
    await a.add("Later", { blockedBy: [child], labels: ["later"], agent: "codex" });
    await a.client.tasks.setGroupContext(parent, "Mind the API");
    await a.client.tasks.checkpoint(child, "Half way");
    await a.client.pins.set("style", "Tabs");
    await a.client.decisions.add({ content: "Use one port" });
    await a.drain("--exec", "true", "--label", "db");

    await send(a, b);

    const state = await sharedState(b);
    expect(state).toEqual(await sharedState(a));
    expect([state.tasks.length, state.pins.length, state.decisions.length]).toEqual([3, 1, 1]);
    expect(await b.runs()).toMatchObject([
      { id: (await a.runs())[0].id, status: "completed", taskId: child },
    ]);
  });

  test("auto-sync appends each change, from commands and from a swarm alike", async () => {
    const project = scratchProject();
    await project.json("sync", "auto", "--enable");
    const { id } = await project.json("add", "First");
    const { ino } = statSync(join(project.dir, FILE));
    expect(project.read(FILE)).toContain(id);

    await project.drain("--exec", "true");

    expect(project.read(FILE)).toContain(`{"op":"done","id":"${id}"`);
    expect(statSync(join(project.dir, FILE)).ino).toBe(ino);
    expect(await project.json("sync", "status")).toMatchObject({ isDirty: false, autoSyncEnabled: true });
  });
});

describe("merging", () => {
  test("an old export leaves deleted tasks deleted and finished ones finished (fault 28)", async () => {
    const { a, ids } = await pair("Gone", "Finished");
    await a.json("sync", "export", "--path", "old.jsonl");
    await a.json("delete", ids[0]);
    await a.json("done", ids[1]);

    expect(await a.json("sync", "import", "--path", "old.jsonl")).toMatchObject({ added: [], changed: [] });
    expect(await a.json("list")).toMatchObject([{ id: ids[1], status: "done" }]);
  });

  test("a tombstone outlives compaction", async () => {
    const { a, b, ids } = await pair("Gone");
    await a.client.tasks.delete(ids[0]);
    await a.client.sync.export();
    await a.client.sync.compact();

    const fresh = scratchProject();
    pull(fresh, a);
    pull(fresh, b);

    expect(await fresh.json("list")).toEqual([]);
    expect((await send(a, b)).deleted).toEqual(ids);
    expect((await b.client.tasks.restore(ids[0])).title).toBe("Gone");
  });

  test("the newest write wins field by field", async () => {
    const setClock = ownClock();
    const { a, b, ids, exchange } = await pair("Start");
    setClock(Date.now() + 1000);
    await a.client.tasks.update(ids[0], { title: "Older", score: 5 });
    setClock(Date.now() + 1000);
    await b.client.tasks.update(ids[0], { title: "Newer", description: "Added" });

    await exchange();

    for (const clone of [a, b])
      expect(await clone.task(ids[0])).toMatchObject({ title: "Newer", score: 5, description: "Added" });
  });

  test("an edit made after seeing another wins, though its clock is behind", async () => {
    const setClock = ownClock();
    const { a, b, ids, exchange } = await pair("Start");
    await a.client.tasks.update(ids[0], { title: "Seen" });
    await exchange();
    setClock(Date.now() - HOUR);
    await b.client.tasks.update(ids[0], { title: "Reply" });

    await exchange();

    expect([(await a.task(ids[0])).title, (await b.task(ids[0])).title]).toEqual(["Reply", "Reply"]);
  });

  test("a cycle made of two sound graphs loses the same link everywhere, and is reported", async () => {
    const setClock = ownClock();
    const { a, b, ids, exchange } = await pair("X", "Y");
    const [x, y] = ids;
    await a.client.tasks.block(x, y);
    setClock(Date.now() + 1000);
    await b.client.tasks.block(y, x);

    const [first, second] = await exchange();

    expect(first.cycles).toHaveLength(1);
    expect(second.cycles).toEqual(first.cycles);
    expect(await sharedState(a)).toEqual(await sharedState(b));
    expect([...(await a.task(x)).blockedBy, ...(await a.task(y)).blockedBy]).toHaveLength(1);
    expect((await a.tx("doctor")).stdout).toContain("which closed a cycle");
  });

  test("an import that deletes a task stops its run, and defers that for one that is claimed by hand", async () => {
    const { a, b, ids } = await pair("Busy", "Claimed");
    await a.client.claims.claim(ids[1], "by-hand");
    const swarm = a.drain("--exec", untilNote("go"));
    await a.running();
    for (const id of ids) await b.client.tasks.delete(id);

    expect(await send(b, a)).toMatchObject({ deleted: [ids[0]], deferred: [ids[1]] });
    expect((await swarm).events("run.ended")).toMatchObject([{ reason: "claim_lost", taskStatus: null }]);

    await a.client.claims.release(ids[1], "by-hand");
    expect((await a.client.sync.import()).deleted).toEqual([ids[1]]);
  });
});

describe("reading", () => {
  const CLEAN = jsonl(
    created("tx-a", { title: "Café", status: "backlog", score: 800 }),
    created("tx-b"),
    { op: "block", taskId: "tx-b", blockerId: "tx-a", ts: "2025-01-28T11:00:00Z" },
    { op: "done", id: "tx-a", ts: "2025-01-28T14:00:00Z" },
  );
  const stateAfter = async (content) => {
    const project = scratchProject();
    project.write("in.jsonl", content);
    await project.client.sync.import("in.jsonl");
    return sharedState(project);
  };

  test("the documented lines give their tasks", async () => {
    expect((await stateAfter(CLEAN)).tasks).toMatchObject([
      { id: "tx-a", title: "Café", status: "done", score: 800, completedAt: "2025-01-28T14:00:00.000Z" },
      { id: "tx-b", blockedBy: ["tx-a"], isReady: true },
    ]);
  });

  test.each([
    ["a byte-order mark", `\uFEFF${CLEAN}`],
    ["UTF-16", Buffer.from(`\uFEFF${CLEAN}`, "utf16le")],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    ["CRLF, blank lines and no final newline", CLEAN.trim().replaceAll("\n", "\r\n\r\n")],
    ["other letter case", CLEAN.replaceAll('"op"', '"Op"').replace("backlog", "BACKLOG")],
    ["times with offsets", CLEAN.replace("14:00:00Z", "09:00:00-05:00")],
    ["conflict markers", `<<<<<<< HEAD\n${CLEAN.replace("\n", "\n=======\n")}>>>>>>> other\n`],
  ])("a file with %s gives the same", async (_, content) => {
    expect(await stateAfter(content)).toEqual(await stateAfter(CLEAN));
  });

  test("a broken line is named and nothing is imported, unless it is to be skipped", async () => {
    const project = scratchProject();
    project.write("in.jsonl", `${jsonl(created("tx-a"))}{"op":"cre\n${jsonl(created("tx-b"))}`);

    const refusal = await project.tx("sync", "import", "--path", "in.jsonl");
    expect([refusal.code, await project.json("list")]).toEqual([1, []]);
    expect(refusal.stderr).toContain("in.jsonl line 2: it is not valid JSON");

    expect(await project.json("sync", "import", "--path", "in.jsonl", "--skip-invalid")).toMatchObject({
      added: ["tx-a", "tx-b"],
      invalid: [{ line: 2 }],
    });
  });

  test("export leaves a file with a broken line as it is", async () => {
    const { a } = await pair("One");
    appendFileSync(join(a.dir, FILE), "half a line");
    const before = a.read(FILE);
    await a.add("Two");

    await expect(a.client.sync.export()).rejects.toThrow(/line 2/);
    expect(a.read(FILE)).toBe(before);
  });

  test.each([
    ["16 MB for a line", jsonl(created("tx-a", { description: "x".repeat(17 * 2 ** 20) }))],
    ["100 levels", `{"op":"create","metadata":${"[".repeat(100_000)}\n`],
  ])("past the limit of %s, it says so", async (limit, content) => {
    await expect(stateAfter(content)).rejects.toThrow(limit);
  });

  test("unknown fields and operations survive a round trip", async () => {
    const project = scratchProject();
    const foreign = { op: "estimate", id: "tx-a", hours: 3, ts: "2025-01-28T12:00:00Z" };
    project.write("in.jsonl", jsonl(created("tx-a", { colour: { of: "sky" } }), foreign));
    await project.client.sync.import("in.jsonl");
    await project.client.tasks.score("tx-a", 1);

    await project.client.sync.export();
    await project.client.sync.compact();

    const lines = project
      .read(FILE)
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(expect.objectContaining({ op: "create", colour: { of: "sky" } }));
    expect(lines).toContainEqual(expect.objectContaining({ op: "estimate", hours: 3 }));
  });
});

describe("with git", () => {
  async function share(project, message) {
    await project.json("sync", "export");
    project.git("add", ".tx");
    project.git("commit", "--quiet", "--message", message);
  }

  test("two branches merge without conflict, and the hooks import the result beside the user's own", async () => {
    const ours = gitProject(undefined, { store: "sqlite" });
    ours.hook("post-merge", 'echo ran > "$NOTES/own-hook"; exit 0');
    await ours.json("init", "--hooks");
    await ours.json("init", "--hooks");
    const id = await ours.add("Shared");
    await share(ours, "Share");
    expect(ours.files().filter((file) => file.includes(".db"))).toEqual([]);

    const theirs = scratchProject({ store: "sqlite" });
    theirs.write("../home/.gitconfig", ours.read("../home/.gitconfig"));
    theirs.git("clone", "--quiet", ours.dir, ".");
    theirs.git("switch", "--quiet", "--create", "feature");
    expect(await theirs.json("list")).toMatchObject([{ id, title: "Shared" }]);
    await theirs.json("update", id, "--title", "Renamed");
    await theirs.json("add", "Theirs", "--blocked-by", id);
    await share(theirs, "Theirs");
    await ours.json("done", id);
    await share(ours, "Ours");

    ours.git("pull", "--quiet", "--no-rebase", "--no-edit", theirs.dir, "feature");

    expect(await ours.task(id)).toMatchObject({ title: "Renamed", status: "done" });
    expect(await ours.json("ready")).toMatchObject([{ title: "Theirs" }]);
    expect([ours.notes("own-hook"), ours.git("status", "--porcelain")]).toEqual([["ran"], ""]);
    expect(ours.read(".git/hooks/post-merge").match(/sync import/g)).toHaveLength(1);
  });
});
