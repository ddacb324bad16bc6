import { describe, expect, test } from "vitest";
import { CLI, scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

const contents = (messages) => messages.map(({ content }) => content);

describe("messages", () => {
  test("are sent, filtered, read by cursor without effect, and acknowledged", async () => {
    const { json, tx, add } = scratchProject();
    const taskId = await add("About");
    const first = await json(
      "send",
      "a",
      "one",
      "--sender",
      "ci",
      "--ttl",
      "3600",
      "--metadata",
      '{"v":"2.3"}',
      "--task",
      taskId,
    );
    await json("msg", "send", "a", "two", "--correlation", "req-1");
    await json("send", "b", "elsewhere");

    expect(first).toEqual({
      id: 1,
      channel: "a",
      sender: "ci",
      content: "one",
      status: "pending",
      correlationId: null,
      taskId,
      metadata: { v: "2.3" },
      createdAt: expect.any(String),
      ackedAt: null,
      expiresAt: new Date(Date.parse(first.createdAt) + 3_600_000).toISOString(),
    });
    const filters = [
      [],
      [],
      ["--after", "1"],
      ["--sender", "cli"],
      ["--correlation", "req-1"],
      ["--limit", "1"],
    ];
    expect((await Promise.all(filters.map((flags) => json("inbox", "a", ...flags)))).map(contents)).toEqual([
      ["one", "two"],
      ["one", "two"],
      ["two"],
      ["two"],
      ["two"],
      ["one"],
    ]);
    expect((await tx("inbox", "a")).stdout).toMatch(
      /^\[1\] \d{4}-\d\d-\d\d \d\d:\d\d:\d\d ci: one\n.*\n2 messages\n$/,
    );

    expect(await json("ack", "1")).toMatchObject({ status: "acked", ackedAt: expect.any(String) });
    expect([await json("outbox:pending", "a"), (await tx("msg", "pending", "b")).stdout]).toEqual([
      { channel: "a", count: 1 },
      "1\n",
    ]);
    expect(await json("ack:all", "a")).toEqual({ channel: "a", ackedCount: 1 });
    expect([await json("inbox", "a"), contents(await json("inbox", "a", "--include-acked"))]).toEqual([
      [],
      ["one", "two"],
    ]);
  });

  test("expire, are collected, and never reuse an id", async () => {
    const { client, json } = scratchProject();
    await client.messages.ack((await client.messages.send({ channel: "a", content: "read" })).id);
    await client.messages.send({ channel: "a", content: "brief", ttlSeconds: 0.01 });
    await until(async () => (await client.messages.pending("a")) === 0);

    expect(await json("outbox:gc", "--acked-older-than", "24")).toEqual({ expired: 1, acked: 0 });
    expect(await client.messages.gc({ ackedOlderThanHours: 0 })).toEqual({ expired: 0, acked: 1 });
    expect((await client.messages.send({ channel: "a", content: "next" })).id).toBe(3);
  });

  test("that are pending on a task's channel reach its next prompt", async () => {
    const { client, json, add, drain, read } = scratchProject();
    const id = await add("One");
    await json("send", `task:${id.slice(0, 9)}`, "Mind the gap.", "--task", id);
    await client.messages.ack(
      (await client.messages.send({ channel: `task:${id}`, content: "Old news." })).id,
    );

    await drain("--exec", "cat > prompt");
    expect([read("prompt").includes("Mind the gap."), read("prompt").includes("Old news.")]).toEqual([
      true,
      false,
    ]);
  });

  test.each([
    [["send", "a", "x", "--metadata", "{oops"], 1, "--metadata is not valid JSON"],
    [["send", "a", "x", "--ttl", "-5"], 1, "ttlSeconds must be a number from 0"],
    [["ack", "99"], 2, "message 99 not found"],
    [["ack", "first"], 1, "id must be a whole number"],
    [["wait"], 1, "nothing to wait for"],
    [["wait", "--gate", "none"], 2, "gate none not found"],
  ])("tx %j is refused", async (args, code, message) => {
    expect(await scratchProject().tx(...args)).toMatchObject({
      code,
      stderr: expect.stringContaining(message),
    });
  });

  test("over 1 MB are refused, without reading endless input to its end", async () => {
    const { client, run } = scratchProject();
    await expect(client.messages.send({ channel: "a", content: "é".repeat(600_000) })).rejects.toThrow(
      "at most 1 MB",
    );
    expect(await run("sh", ["-c", 'yes | node "$0" send a -', CLI]).ended).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("too large"),
    });
  });
});

describe("tx wait", () => {
  test("returns when any condition holds, or when all do", async () => {
    const { client, start, add } = scratchProject();
    const id = await add("One");
    await client.gates.create("g");
    const old = await client.messages.send({ channel: "c", content: "old" });
    const conditions = ["wait", id, "--gate", "g", "--channel", "c", "--after", String(old.id), "--json"];
    const [any, all] = [start([...conditions, "--any"]), start(conditions)];

    await client.messages.send({ channel: "c", content: "new" });
    expect(JSON.parse((await any.ended).stdout)).toMatchObject({
      met: true,
      conditions: [{ met: false }, { met: false }, { met: true, messages: [{ content: "new" }] }],
    });
    expect(all.child.exitCode).toBeNull();

    await client.tasks.done(id);
    await client.gates.approve("g", "ann");
    expect((await all.ended).code).toBe(0);
  });

  test("gives up at its timeout, and when its task is deleted", async () => {
    const { client, tx, add } = scratchProject();
    const id = await add("Never");
    const timedOut = await tx("wait", "--task", id, "--timeout", "50ms", "--json");
    expect([timedOut.code, JSON.parse(timedOut.stdout).timedOut]).toEqual([1, true]);

    const waiting = expect(client.wait({ tasks: [id] })).rejects.toMatchObject({ code: "not_found" });
    await client.tasks.delete(id);
    await waiting;
  });
});
