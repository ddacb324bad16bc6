import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { moveChange } from "../../core/changes/change.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";

const AGENT = `echo "$TX_TASK_TITLE" >> "$NOTES/ran"; ${WRITE_OWN_FILE}`;

describe("work that is on the target is not done again", () => {
  test("after the database is restored from before it, though a task that is reopened is", async () => {
    // The commit's time is later than the reopening, as it seems to be when both fall in one second.
    const env = { GIT_COMMITTER_DATE: `${Math.floor(Date.now() / 1000) + 600} +0000` };
    const project = gitProject(undefined, { store: "sqlite", env });
    const { id } = await project.json("add", "a");
    await project.json("backup", "../backup.db");
    await project.drain("--exec", AGENT);
    for (const suffix of ["-wal", "-shm"]) rmSync(project.dbPath + suffix, { force: true });
    copyFileSync(join(project.base, "backup.db"), project.dbPath);

    await project.drain("--exec", AGENT);
    expect([await project.json("show", id), project.notes("ran")]).toMatchObject([{ status: "done" }, ["a"]]);

    await project.json("reset", id);
    await project.drain("--exec", AGENT);
    expect(project.notes("ran")).toEqual(["a", "a"]);
  });

  test("nor landed again, when a person has picked it by hand and built on it", async () => {
    const project = gitProject();
    const id = await project.add("a");
    await project.drain("--land", "review", "--exec", AGENT);
    project.commit({ other: "" });
    project.git("cherry-pick", `tx/${id}`);
    project.commit({ "a.txt": "improved\n" });

    expect((await project.json("review", "approve", id)).status).toBe("done");
    expect([project.read("a.txt"), project.subjects().length, project.branches()]).toEqual([
      "improved\n",
      4,
      ["main"],
    ]);
  });
});

test.each([
  ["empty", ""],
  ["full of zeros", "\0".repeat(41)],
])("a task's branch that a power cut has left %s stops no swarm, and loses no work", async (_, text) => {
  const project = gitProject();
  const id = await project.add("a");
  await project.drain("--max-runs", "1", "--exec", "echo first > first.txt; false");
  await project.json("retry", id);
  project.write(`.git/refs/heads/tx/${id}`, text);

  expect((await project.drain("--exec", AGENT)).code).toBe(0);

  expect([project.read("first.txt"), project.branches()]).toEqual(["first\n", ["main"]]);
});

describe("a parent is not completed by its last child", () => {
  test.each([
    ["failed", ["--max-runs", "1", "--exec", `${AGENT}; false`]],
    ["was rejected", ["--land", "review", "--exec", AGENT]],
  ])("while its own work, which %s, has not landed", async (how, flags) => {
    const project = gitProject();
    const parent = await project.add("parent");
    await project.drain(...flags);
    const child = await project.add("child", { parentId: parent });
    if (how !== "failed") await project.json("review", "reject", parent, "--reason", "Not yet.");

    await project.json("done", child);

    expect([(await project.task(parent)).status, await project.json("queue")]).toMatchObject([
      "ready",
      [{ taskId: parent, state: "draft" }],
    ]);
  });
});

test("a change cannot skip its states, nor leave its last", async () => {
  const db = { now: 0, update: async () => {}, insert: async () => {} };
  await expect(moveChange(db, { state: "review", task_id: "t" }, "landing")).rejects.toThrow(
    "from review to landing",
  );
  await expect(moveChange(db, { state: "landed", task_id: "t" }, "dropped")).rejects.toThrow(
    "from landed to dropped",
  );
});

test("a run can delete neither its task nor that task's parent", async () => {
  const project = scratchProject();
  const parent = await project.add("parent");
  const id = await project.add("hard", { parentId: parent });
  await project.drain("--max-attempts", "1", "--exec", `tx delete ${id} || tx delete ${parent} --cascade`);
  expect((await project.task(id)).status).toBe("needs_review");
});

test("`tx ready` lists a parent after the children that it waits for", async () => {
  const project = scratchProject();
  const parent = await project.add("parent", { score: 9 });
  const child = await project.add("child", { parentId: parent });
  expect((await project.json("ready")).map(({ id }) => id)).toEqual([child, parent]);
  expect((await project.json("ready", "--limit", "1")).map(({ id }) => id)).toEqual([child]);
});

test("the status counts what all swarms have cost, beside what the last one did", async () => {
  const project = fakeClaudeProject('init(); say("Hi."); report(); result({ total_cost_usd: 2 });');
  for (const title of ["a", "b"]) {
    await project.add(title);
    await project.drain();
  }
  expect(await project.json("status")).toMatchObject({ usage: { costUsd: 4 }, swarmUsage: { costUsd: 2 } });
});

describe("a swarm stops, and says why, when its database is", () => {
  const remove = ({ dbPath }) =>
    ["", "-wal", "-shm"].map((suffix) => rmSync(dbPath + suffix, { force: true }));

  test.each([
    ["deleted", remove, /has been deleted/],
    [
      "replaced",
      (project) => remove(project) && project.json("add", "in another"),
      /has been (deleted|replaced)/,
    ],
    ["migrated", (project) => project.sql("PRAGMA user_version = 99"), /another tx has migrated/],
  ])("%s", async (_, spoil, cause) => {
    const project = scratchProject({ store: "sqlite" });
    for (const title of ["a", "b"]) await project.add(title);
    const swarm = project.swarm("--notify", 'cat >> "$NOTES/told"', "--exec", `${AGENT}; ${untilNote("go")}`);
    await project.running();

    await spoil(project);
    project.note("go");

    expect(await swarm.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
    expect([project.notes("ran").includes("b"), project.notes("told")]).toEqual([
      false,
      [expect.stringMatching(cause)],
    ]);
  });
});
