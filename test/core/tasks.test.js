import { describe, expect, test } from "vitest";
import { TxClient } from "../../index.js";
import { scratchProject } from "../support/project.js";

const ids = (tasks) => tasks.map(({ id }) => id);

describe("a task", () => {
  test("starts in the backlog with every field of the contract", async () => {
    const { client } = scratchProject();
    expect(await client.tasks.create({ title: "  Write it " })).toEqual({
      id: expect.stringMatching(/^tx-[0-9a-f]{12}$/),
      title: "Write it",
      description: "",
      status: "backlog",
      statusReason: null,
      score: 0,
      parentId: null,
      createdAt: expect.stringMatching(/Z$/),
      updatedAt: expect.stringMatching(/Z$/),
      completedAt: null,
      blockedBy: [],
      blocks: [],
      children: [],
      isReady: true,
      groupContext: null,
      effectiveGroupContext: null,
      effectiveGroupContextSourceTaskId: null,
      labels: [],
      metadata: {},
      claimedBy: null,
      attempts: 0,
      retryAt: null,
      notBefore: null,
      heldUntil: null,
      due: null,
      agent: null,
      verify: null,
      summary: null,
      resultSchema: null,
      result: null,
    });
  });

  test("is not half written when one of its blockers is unknown", async () => {
    const { client, add } = scratchProject();
    const known = await add("Known");
    await expect(add("New", { labels: ["a"], blockedBy: [known, "tx-nope"] })).rejects.toMatchObject({
      code: "not_found",
    });
    expect(await client.tasks.list()).toMatchObject([{ id: known, blocks: [] }]);
    expect(await client.labels.list()).toEqual([]);
  });

  test("is found by a unique prefix, and an ambiguous one is refused", async () => {
    const { client, add } = scratchProject();
    const [id] = [await add("One"), await add("Two")];
    expect((await client.tasks.get(id.slice(0, 11))).id).toBe(id);
    expect((await client.tasks.get(id.slice(3, 11))).id).toBe(id);
    await expect(client.tasks.get("tx-")).rejects.toMatchObject({ code: "ambiguous_id" });
    await expect(client.tasks.get("%")).rejects.toMatchObject({ code: "not_found" });
  });

  test("has its metadata merged, and a null clears a field", async () => {
    const { client, add } = scratchProject();
    const id = await add("One", { metadata: { a: 1, b: 2 }, verify: "true", agent: "codex" });
    const updated = await client.tasks.update(id, { metadata: { b: null, c: [3] }, verify: null });
    expect(updated).toMatchObject({ verify: null, agent: "codex" });
    expect(updated.metadata).toEqual({ a: 1, c: [3] });
  });

  test("takes its group context from the nearest ancestor that has one", async () => {
    const { client, add, task } = scratchProject();
    const root = await add("Root");
    const middle = await add("Middle", { parentId: root });
    const leaf = await add("Leaf", { parentId: await add("Lower", { parentId: middle }) });

    await client.tasks.setGroupContext(root, "far");
    await client.tasks.setGroupContext(middle, "near");
    expect(await task(leaf)).toMatchObject({
      groupContext: null,
      effectiveGroupContext: "near",
      effectiveGroupContextSourceTaskId: middle,
    });

    await client.tasks.clearGroupContext(middle);
    expect((await client.tasks.list()).map((one) => one.effectiveGroupContextSourceTaskId)).toEqual(
      Array(4).fill(root),
    );
  });

  test("is searched for as plain text in any letter case", async () => {
    const { client, add } = scratchProject();
    const wanted = await add("ÜBER 100%_'; DROP TABLE tasks; --");
    await add("über 1000");
    expect(ids(await client.tasks.list({ search: "über 100%_'" }))).toEqual([wanted]);
  });
});

describe("dependencies", () => {
  test("a cycle is refused and printed", async () => {
    const { client, add } = scratchProject();
    const a = await add("A");
    const b = await add("B", { blockedBy: [a] });
    const c = await add("C", { blockedBy: [b] });

    await expect(client.tasks.block(a, c)).rejects.toMatchObject({
      code: "cycle",
      message: expect.stringContaining(`${a} → ${c} → ${b} → ${a}`),
      hint: expect.stringContaining(`tx unblock ${c} ${b}`),
    });
    await expect(client.tasks.block(a, a)).rejects.toMatchObject({ code: "cycle" });
    await expect(
      client.tasks.update(a, { parentId: await add("Child", { parentId: a }) }),
    ).rejects.toMatchObject({ code: "cycle" });
  });

  test("finishing the last blocker turns a blocked task ready, and is reported once", async () => {
    const { client, add } = scratchProject();
    const [a, b] = [await add("A"), await add("B")];
    const c = await add("C", { blockedBy: [a, b] });
    await client.tasks.update(c, { status: "blocked" });

    expect((await client.tasks.done(a)).unblocked).toEqual([]);
    expect((await client.tasks.done(b)).nowReady).toMatchObject([{ id: c, status: "ready", isReady: true }]);
    expect((await client.tasks.done(b)).unblocked).toEqual([]);
  });

  test("only a person completes a task with open blockers or children", async () => {
    const { client, add, dbPath } = scratchProject();
    const parent = await add("Parent");
    const blocked = await add("Blocked", { blockedBy: [await add("Child", { parentId: parent })] });
    const person = new TxClient({ dbPath, actor: "human" });

    for (const id of [parent, blocked]) {
      await expect(client.tasks.done(id)).rejects.toMatchObject({ hint: expect.stringContaining("--human") });
      await expect(client.tasks.update(id, { status: "done" })).rejects.toMatchObject({
        code: "invalid_state",
      });
      expect((await person.tasks.done(id)).task.status).toBe("done");
    }
    await person.close();
  });

  test("the dependents of a deleted blocker become runnable", async () => {
    const { client, add } = scratchProject();
    const blocker = await add("Blocker");
    const dependent = await add("Dependent", { blockedBy: [blocker] });
    await client.tasks.update(dependent, { status: "blocked" });

    await client.tasks.delete(blocker);
    expect((await client.claims.next("w")).task).toMatchObject({ id: dependent, blockedBy: [] });
  });

  test("the dependents of a parent that completes by itself become runnable", async () => {
    const { client, add, task } = scratchProject();
    const epic = await add("Epic");
    const leaf = await add("Leaf", { parentId: await add("Story", { parentId: epic }) });
    const dependent = await add("Dependent", { blockedBy: [epic] });

    expect((await client.tasks.done(leaf)).unblocked).toEqual([dependent]);
    expect((await task(epic)).status).toBe("done");
    expect((await client.claims.next("w")).task.id).toBe(dependent);
  });

  test("a parent with a check of its own is left to be run", async () => {
    const { client, add } = scratchProject();
    const parent = await add("Parent", { verify: "true" });
    await client.tasks.done(await add("Child", { parentId: parent }));
    expect((await client.claims.next("w")).task.id).toBe(parent);
  });

  test("deleting a parent takes --cascade", async () => {
    const { client, add } = scratchProject();
    const parent = await add("Parent");
    await add("Grandchild", { parentId: await add("Child", { parentId: parent }) });

    await expect(client.tasks.delete(parent)).rejects.toMatchObject({
      hint: expect.stringContaining("--cascade"),
    });
    await client.tasks.delete(parent, { cascade: true });
    expect(await client.tasks.list()).toEqual([]);
  });
});

describe("why", () => {
  test("follows an ancestor's blocker down to the root cause", async () => {
    const { client, add } = scratchProject();
    const cause = await add("Cause");
    const middle = await add("Middle", { blockedBy: [cause] });
    const leaf = await add("Leaf", { parentId: await add("Epic", { blockedBy: [middle] }) });
    await client.tasks.update(cause, { status: "needs_review" });

    expect(await client.tasks.why(leaf)).toMatchObject({
      runnable: false,
      reasons: [
        { code: "ancestor", taskId: middle, depth: 0 },
        { code: "blocker", taskId: cause, depth: 1 },
        { code: "status", taskId: cause, depth: 2, message: expect.stringContaining(`tx reset ${cause}`) },
      ],
    });
  });

  test("names the deadlock of a child that waits for its parent", async () => {
    const { client, add } = scratchProject();
    const parent = await add("Parent");
    const child = await add("Child", { parentId: parent });

    expect((await client.tasks.block(child, parent)).warning).toContain("neither can run");
    expect((await client.tasks.why(child)).reasons.at(-1).code).toBe("deadlock");
  });
});
