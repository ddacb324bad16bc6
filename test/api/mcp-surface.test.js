import { ResourceUpdatedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import { describe, expect, test } from "vitest";
import { connect } from "../support/mcp.js";
import { scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

describe("the list of tools", () => {
  test("is under 12 KB by default, though every tool can be called", async () => {
    const { client, data } = await connect(scratchProject());
    const { tools } = await client.listTools();

    expect(Buffer.byteLength(JSON.stringify({ tools }))).toBeLessThan(12_000);
    expect(tools.map(({ name }) => name)).not.toContain("tx_pin_list");
    expect(await data("tx_pin_list")).toEqual({ pins: [] });
  });

  test.each([[[]], [["--tools", "default"]], [["--tools", "runs"]], [["--tools", "default,runs"]]])(
    "has the tools for stalled runs once, given %j",
    async (args) => {
      const { tools } = await (await connect(scratchProject(), {}, ...args)).client.listTools();
      const names = tools.map(({ name }) => name);
      expect(names.filter((name) => /stalled|reap/.test(name))).toEqual(["tx_run_reap", "tx_run_stalled"]);
    },
  );

  test("is that of the groups named, and an unknown group is refused", async () => {
    const project = scratchProject();
    const { client, call } = await connect(project, {}, "--tools", "claims,messages");

    expect((await client.listTools()).tools).toHaveLength(8);
    expect((await call("tx_add", { title: "No" })).isError).toBe(true);
    expect(await project.tx("mcp-server", "--tools", "gate")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("did you mean `gates`"),
    });
  });
});

test("messages, pins, decisions and waiting work as tools", async () => {
  const { data } = await connect(scratchProject(), {}, "--tools", "all");

  const waiting = data("tx_wait", { channels: ["a"], afterId: 0 });
  const sent = await data("tx_send", {
    channel: "a",
    content: "hi",
    ttlSeconds: 60,
    correlationId: "r",
    metadata: '{"priority":"high"}',
  });
  expect(sent).toMatchObject({ sender: "mcp", metadata: { priority: "high" } });
  expect(await waiting).toMatchObject({ met: true, conditions: [{ messages: [sent] }] });
  expect(await data("tx_inbox", { channel: "a", afterId: 0, limit: 10, includeAcked: false })).toEqual({
    messages: [sent],
  });
  expect([
    await data("tx_outbox_pending", { channel: "a" }),
    await data("tx_ack", { id: sent.id }),
    await data("tx_ack_all", { channel: "a" }),
  ]).toMatchObject([{ count: 1 }, { status: "acked" }, { ackedCount: 0 }]);

  await data("tx_pin_set", { id: "gate.g", content: '{"approved":true}' });
  expect([
    await data("tx_gate_check", { name: "g" }),
    await data("tx_pin_get", { id: "gate.g" }),
    await data("tx_pin_rm", { id: "gate.g" }),
  ]).toMatchObject([{ approved: true }, { id: "gate.g" }, { id: "gate.g" }]);

  const [first, second] = [
    await data("tx_decision_add", { content: "A", question: "Q", source: "agent" }),
    await data("tx_decision_add", { content: "B" }),
  ];
  await data("tx_decision_edit", { id: first.id, content: "A2" });
  await data("tx_decision_approve", { id: first.id, reviewer: "ann" });
  expect(await data("tx_decision_pending")).toMatchObject({ decisions: [{ id: second.id }] });
  await data("tx_decision_reject", { id: second.id, reason: "No" });
  expect([
    await data("tx_decision_show", { id: second.id }),
    await data("tx_decision_list", { status: "approved", source: "agent" }),
  ]).toMatchObject([{ status: "rejected" }, { decisions: [{ editedContent: "A2" }] }]);
});

describe("resources", () => {
  test("can be read, and a subscriber hears only of those that change", async () => {
    const project = scratchProject();
    const [watched, other] = [await project.add("Watched"), await project.add("Other")];
    const { client } = await connect(project);
    const read = async (uri) => JSON.parse((await client.readResource({ uri })).contents[0].text);
    const heard = [];
    client.setNotificationHandler(ResourceUpdatedNotificationSchema, ({ params }) => heard.push(params.uri));

    expect((await client.listResources()).resources.map(({ uri }) => uri)).toEqual([
      "tx://ready",
      "tx://status",
      "tx://attention",
      "tx://decisions",
    ]);
    expect([
      await read("tx://ready"),
      await read(`tx://task/${watched}`),
      await read("tx://status"),
    ]).toMatchObject([[{}, {}], { title: "Watched" }, { tasks: { backlog: 2 } }]);
    await expect(read("tx://task/tx-none")).rejects.toThrow("not found");

    for (const uri of [`tx://task/${watched}`, "tx://decisions", "tx://ready"])
      await client.subscribeResource({ uri });
    await project.json("done", other);
    expect(await until(() => heard.length > 0 && heard)).toEqual(["tx://ready"]);

    await client.unsubscribeResource({ uri: "tx://ready" });
    await project.json("done", watched);
    await until(() => heard.length > 1);
    expect(heard).toEqual(["tx://ready", `tx://task/${watched}`]);
  });

  test("and a wait do not keep the server alive once its client has gone", async () => {
    const requests = [
      { id: 1, method: "resources/subscribe", params: { uri: "tx://ready" } },
      {
        id: 2,
        method: "tools/call",
        params: { name: "tx_wait", arguments: { channels: ["a"], timeoutSeconds: 600 } },
      },
    ];
    const input = requests.map((request) => `${JSON.stringify({ jsonrpc: "2.0", ...request })}\n`).join("");
    expect((await scratchProject().start(["mcp-server"], { input }).ended).code).toBe(0);
  });
});

test("prompts start work on the best task, and reflect at its end", async () => {
  const project = scratchProject();
  const id = await project.add("Best", { score: 1, description: "Do it well." });
  await project.add("Worse");
  await project.client.pins.set("style", "Use tabs.");
  const { client } = await connect(project);
  const text = async (name, args) =>
    (await client.getPrompt({ name, arguments: args })).messages[0].content.text;

  expect((await client.listPrompts()).prompts.map(({ name }) => name)).toEqual(["start_work", "reflect"]);
  expect(await text("start_work")).toMatch(
    new RegExp(`${id}: Best[\\s\\S]*Do it well[\\s\\S]*Use tabs[\\s\\S]*tx_claim`),
  );
  expect(await text("reflect", { taskId: id })).toContain(id);
});
