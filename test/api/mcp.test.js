import { describe, expect, test } from "vitest";
import { connect } from "../support/mcp.js";
import { CLI, scratchProject, untilNote } from "../support/project.js";

describe("tx mcp-server", () => {
  test("serves tasks, claims and runs", async () => {
    const project = scratchProject();
    const { call, data } = await connect(project);
    expect(await data("tx_ready")).toEqual({ tasks: [] });

    const epic = await data("tx_add", { title: "Epic" });
    const first = await data("tx_add", { title: "First", score: 5, parentId: epic.id });
    const second = await data("tx_add", { title: "Second", labels: ["a"] });
    await data("tx_block", { taskId: second.id, blockerId: first.id });
    await data("tx_group_context_set", { taskId: epic.id, context: "Shared" });

    expect(await call("tx_ready", { limit: 1 })).toMatchObject({
      readable: expect.stringContaining(`${first.id} [5]`),
      data: {
        tasks: [
          {
            id: first.id,
            blockedBy: [],
            blocks: [second.id],
            children: [],
            isReady: true,
            effectiveGroupContext: "Shared",
          },
        ],
      },
    });
    expect(await data("tx_tree", { id: epic.id })).toMatchObject({ childTasks: [{ id: first.id }] });
    expect(await data("tx_path", { taskId: first.id })).toMatchObject({
      tasks: [{ id: epic.id }, { id: first.id }],
    });

    const holder = { taskId: first.id, workerId: "w" };
    expect(await data("tx_claim", { ...holder, leaseDurationMinutes: 60 })).toMatchObject({
      ...holder,
      status: "active",
    });
    expect(await data("tx_claim_renew", holder)).toMatchObject({ renewedCount: 1 });
    expect(await data("tx_claim_release", holder)).toMatchObject({ status: "released" });
    expect(await data("tx_done", { id: first.id })).toMatchObject({
      task: { status: "done" },
      unblocked: [second.id],
    });

    const { id: runId } = await project.client.runs.create({ agent: "mine" });
    expect(await data("tx_run_heartbeat", { runId, transcriptBytes: 9, deltaBytes: 9 })).toMatchObject({
      transcriptBytes: 9,
    });
    expect(await data("tx_run_stalled", { transcriptIdleSeconds: 300 })).toEqual({ runs: [] });
    expect(await data("tx_run_reap", { transcriptIdleSeconds: 0 })).toMatchObject({
      runs: [{ id: runId, reason: "stalled" }],
    });
  });

  test("describes its tools' inputs, and marks those that only read", async () => {
    const { tools } = await (await connect(scratchProject())).client.listTools();
    expect(tools.find(({ name }) => name === "tx_list")).toMatchObject({
      annotations: { readOnlyHint: true },
      inputSchema: {
        properties: {
          status: { type: "array", items: { enum: expect.arrayContaining(["done"]) } },
          limit: { type: "number" },
        },
      },
    });
    expect(tools.find(({ name }) => name === "tx_delete")).toMatchObject({
      annotations: { destructiveHint: true },
      inputSchema: { required: ["id"] },
    });
  });

  test("a tool that is marked as not destructive leaves all that was there", async () => {
    const project = scratchProject();
    const { client, call, data } = await connect(project, {}, "--tools", "all");
    const [taskId, first, second] = [
      await project.add("Task"),
      await project.add("A"),
      await project.add("B"),
    ];
    const learning = await data("tx_learning_add", { content: "Known" });
    for (const name of ["one", "two"]) {
      project.write(`${name}.md`, `# ${name}\n`);
      await data("tx_doc_add", { path: `${name}.md`, name });
    }
    const inputs = (word, blockerId) => ({
      tx_add: { title: "Task", description: word, parentId: taskId },
      tx_block: { taskId, blockerId },
      tx_label_assign: { taskId, name: word },
      tx_checkpoint: { id: taskId, note: word },
      tx_send: { channel: "c", content: word },
      tx_doc_link: { name: word, taskId },
      tx_learning_helpful: { id: learning.id },
    });
    const callAll = async (...args) => {
      for (const [name, input] of Object.entries(inputs(...args)))
        expect((await call(name, input)).isError, name).toBeFalsy();
    };
    const rows = async () => {
      const found = [];
      for (const table of ["tasks", "links", "labels", "checkpoints", "messages", "doc_links", "learnings"])
        found.push(...(await project.sql(`SELECT * FROM ${table}`)));
      // These only count or date what is added.
      return found.map((row) =>
        Object.entries(row).filter(([name]) => !/^open_|_count$|_stale$|^updated_at$/.test(name)),
      );
    };

    const { tools } = await client.listTools();
    const writing = tools.filter(({ annotations }) => !annotations.readOnlyHint);
    const additive = writing.filter(({ annotations }) => annotations.destructiveHint !== true);
    expect(additive.map(({ name }) => name).sort()).toEqual(Object.keys(inputs()).sort());

    await callAll("one", first);
    const before = await rows();
    await callAll("two", second);
    expect(await rows()).toEqual(expect.arrayContaining(before));
  });

  test.each([
    ["tx_show", { id: "tx-nope" }, "not_found"],
    ["tx_add", { title: " " }, "invalid_input"],
    ["tx_add", { title: "x", scor: 1 }, "invalid_input"],
    ["tx_nothing", {}, "not_found"],
  ])("answers %s %j with an error and a hint", async (name, args, code) => {
    const { call } = await connect(scratchProject());
    expect(await call(name, args)).toMatchObject({
      isError: true,
      data: { error: { code, hint: expect.any(String) } },
    });
  });

  test("answers all that it was sent before stdin closed", async () => {
    const requests = [
      { id: 1, method: "server/discover" },
      { id: 2, method: "tools/call", params: { name: "tx_add", arguments: { title: "Last words" } } },
    ];
    const input = requests.map((request) => `${JSON.stringify({ jsonrpc: "2.0", ...request })}\n`).join("");

    const { code, events } = await scratchProject().start(["mcp-server"], { input }).ended;
    expect([code, ...events()]).toMatchObject([
      0,
      { error: { code: -32601 } },
      { result: { content: [{ text: expect.stringContaining("Last words") }, {}] } },
    ]);
  });

  test("inside a run offers a few tools, and tx_done needs no id", async () => {
    const project = scratchProject();
    const [own, other] = [await project.add("Own", { labels: ["run"] }), await project.add("Other")];
    const swarm = project.swarm("--drain", "--label", "run", "--exec", untilNote("go"));
    const [run] = await project.running();
    const { client, data } = await connect(project, { TX_RUN_ID: run.id });

    const { tools } = await client.listTools();
    expect(tools.map(({ name }) => name).sort()).toEqual([
      "tx_add",
      "tx_artifact_add",
      "tx_artifact_get",
      "tx_ask",
      "tx_checkpoint",
      "tx_decision_add",
      "tx_done",
      "tx_handoff",
      "tx_inbox",
      "tx_learning_add",
      "tx_learning_search",
      "tx_recall",
      "tx_send",
      "tx_show",
      "tx_wait",
    ]);
    expect(tools.find(({ name }) => name === "tx_done").inputSchema.required).toBeUndefined();
    expect((await data("tx_done", { id: other })).error.code).toBe("forbidden");
    expect((await data("tx_add", { title: "Escape", verify: "id" })).error.code).toBe("invalid_input");
    expect(await data("tx_done", { summary: "All there." })).toMatchObject({
      reported: true,
      task: { id: own, status: "active" },
    });

    project.note("go");
    await swarm.ended;
    expect(await project.task(own)).toMatchObject({ status: "done", summary: "All there." });
    expect((await data("tx_done")).error.code).toBe("claim_lost");
  });
});

describe("tx init --claude --codex", () => {
  test("adds the server once, and keeps what the files hold", async () => {
    const project = scratchProject();
    const toml = '# mine\nmodel = "x"\n\n[mcp_servers.other]\ncommand = "other"\n';
    project.write(".mcp.json", '{\n\t"mcpServers": { "other": { "command": "other" } },\n\t"extra": 1\n}');
    project.write(".codex/config.toml", toml);

    await project.json("init", "--claude", "--codex");
    const written = [project.read(".mcp.json"), project.read(".codex/config.toml")];
    await project.json("init", "--claude", "--codex");

    const server = { command: process.execPath, args: [CLI, "mcp-server"] };
    expect(JSON.parse(written[0])).toEqual({
      mcpServers: { other: { command: "other" }, tx: server },
      extra: 1,
    });
    expect(written[1].startsWith(`${toml}\n[mcp_servers.tx]\n`)).toBe(true);
    expect([project.read(".mcp.json"), project.read(".codex/config.toml")]).toEqual(written);
  });

  test("writes nothing when one file is broken", async () => {
    const project = scratchProject({ store: "sqlite" });
    project.write(".codex/config.toml", "model = ");

    expect(await project.tx("init", "--claude", "--codex")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(".codex/config.toml"),
    });
    expect([project.has(".mcp.json"), project.has(".tx"), project.read(".codex/config.toml")]).toEqual([
      false,
      false,
      "model = ",
    ]);
  });
});
