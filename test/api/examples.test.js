import { expect, test } from "vitest";
import { TxClient } from "../../index.js";
import { scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";

// What scripts already do with curl and TxClient, and the shapes that they rely on.

async function served() {
  const project = scratchProject({ env: { TX_EMBEDDING_MODEL: "none" } });
  const { url } = await startServer(project);
  const curl = async (method, path, body, ...more) => {
    const data = body ? ["-H", "Content-Type: application/json", "-d", JSON.stringify(body)] : [];
    const { stdout } = await project.run("curl", [
      "-sS",
      "--noproxy",
      "*",
      "-X",
      method,
      `${url}/api${path}`,
      ...data,
      ...more,
    ]).ended;
    return JSON.parse(stdout);
  };
  return { ...project, url, curl };
}

test("curl: ready tasks, group context, context, and done as an agent or a person", async () => {
  const { curl, add, client } = await served();
  const [root, other] = [await add("Hash passwords", { score: 1 }), await add("Other")];
  const next = await add("Next", { blockedBy: [root] });
  await client.learnings.add("Hash passwords with bcrypt");

  expect(await curl("PUT", `/tasks/${root}/group-context`, { context: "Shared" })).toMatchObject({
    groupContext: "Shared",
  });
  expect((await curl("GET", "/tasks/ready?limit=1")).tasks).toMatchObject([
    { id: root, effectiveGroupContext: "Shared", blocks: [next], isReady: true },
  ]);
  expect(await curl("DELETE", `/tasks/${root}/group-context`)).toMatchObject({ groupContext: null });
  expect(await curl("GET", `/context/${root}`)).toMatchObject({
    taskId: root,
    learnings: [{ content: "Hash passwords with bcrypt" }],
  });

  expect(await curl("POST", `/tasks/${root}/done`, undefined, "-H", "x-tx-actor: agent")).toMatchObject({
    task: { status: "done" },
    nowReady: [{ id: next }],
  });
  await curl("POST", `/tasks/${other}/done`, undefined, "-H", "x-tx-actor: human");
  expect((await client.history({ id: other })).at(-1)).toMatchObject({
    eventType: "task.completed",
    actor: "human",
  });
});

test("curl: a gate as a pin, and the human review loop", async () => {
  const { curl, json } = await served();
  const { id: taskId } = await curl("POST", "/tasks", { title: "Human review" });
  const content = JSON.stringify({
    approved: false,
    phaseFrom: "docs",
    phaseTo: "build",
    taskId,
    required: true,
    createdAt: "2026-03-05T13:44:09.821Z",
  });

  await curl("POST", "/pins/gate.docs-to-build", { content });
  expect(await curl("GET", "/pins/gate.docs-to-build")).toMatchObject({ id: "gate.docs-to-build", content });
  expect((await curl("POST", `/tasks/${taskId}/done`)).error.code).toBe("forbidden");
  await json("gate", "approve", "docs-to-build", "--by", "reviewer");
  expect(
    (await curl("POST", `/tasks/${taskId}/done`, undefined, "-H", "x-tx-actor: human")).task.status,
  ).toBe("done");

  expect((await curl("GET", "/pins")).pins).toHaveLength(1);
  await curl("DELETE", "/pins/gate.docs-to-build");
  expect(await curl("GET", "/pins")).toEqual({ pins: [] });
});

test("curl: messages", async () => {
  const { curl } = await served();
  const message = {
    channel: "agent-1",
    content: "hello",
    sender: "orchestrator",
    correlationId: "req-001",
    metadata: { priority: "high" },
  };

  expect(await curl("POST", "/messages", { ...message, ttlSeconds: 3600 })).toMatchObject({
    ...message,
    id: 1,
    status: "pending",
    ackedAt: null,
  });
  await curl("POST", "/messages", message);
  expect(await curl("GET", "/messages/inbox/agent-1?limit=10&afterId=1")).toMatchObject({
    messages: [{ id: 2 }],
    channel: "agent-1",
    count: 1,
  });
  expect(await curl("POST", "/messages/1/ack")).toMatchObject({ message: { id: 1, status: "acked" } });
  expect(await curl("GET", "/messages/inbox/agent-1/count")).toEqual({ channel: "agent-1", count: 1 });
  expect(await curl("POST", "/messages/inbox/agent-1/ack")).toEqual({ channel: "agent-1", ackedCount: 1 });
  expect((await curl("GET", "/messages/inbox/agent-1?includeAcked=true")).count).toBe(2);
  expect(await curl("POST", "/messages/gc", { ackedOlderThanHours: 0 })).toEqual({ expired: 0, acked: 2 });
});

test("curl: decisions", async () => {
  const { curl } = await served();
  const [wal, other] = [
    await curl("POST", "/decisions", { content: "Use WAL", source: "manual" }),
    await curl("POST", "/decisions", { content: "Shard", source: "agent" }),
  ];

  expect((await curl("GET", "/decisions?status=pending&source=agent&limit=10")).decisions).toEqual([other]);
  expect(
    await curl("POST", `/decisions/${wal.id}/approve`, { reviewer: "reviewer", note: "Good call" }),
  ).toMatchObject({ status: "approved", reviewNote: "Good call" });
  expect((await curl("GET", "/decisions/pending")).decisions).toEqual([other]);
  await curl("POST", `/decisions/${other.id}/edit`, { content: "Shard later" });
  await curl("POST", `/decisions/${other.id}/reject`, { reason: "Too complex" });
  expect(await curl("GET", `/decisions/${other.id}`)).toMatchObject({
    status: "rejected",
    editedContent: "Shard later",
  });
});

test("curl: sync", async () => {
  const { curl, add } = await served();
  await add("One");

  expect(await curl("GET", "/sync/status")).toMatchObject({
    dbTaskCount: 1,
    jsonlOpCount: 0,
    lastExport: null,
    isDirty: true,
    autoSyncEnabled: false,
  });
  expect(await curl("POST", "/sync/export", {})).toMatchObject({ opCount: 1 });
  expect(await curl("POST", "/sync/import", { path: ".tx/tasks.jsonl" })).toMatchObject({
    read: 1,
    added: [],
  });
  expect(await curl("POST", "/sync/compact", {})).toMatchObject({ before: 1, after: 1 });
});

test("curl: an orchestrator records, feeds, ends and reads its own runs", async () => {
  const { curl, add, write } = await served();
  const taskId = await add("Work");
  const [{ id }, idle] = [
    await curl("POST", "/runs", { agent: "implementer", taskId }),
    await curl("POST", "/runs", { agent: "idler" }),
  ];
  write(
    `.tx/runs/${id}.jsonl`,
    '{"type":"assistant","message":{"content":[{"type":"text","text":"Reading."}]}}\n',
  );
  write(`.tx/runs/${id}.stderr`, "first\nlast\n");

  expect(
    (await curl("POST", `/runs/${id}/heartbeat`, { transcriptBytes: 2048, deltaBytes: 256 })).transcriptBytes,
  ).toBe(2048);
  await curl("PATCH", `/runs/${id}`, {
    status: "failed",
    errorMessage: "It broke",
    transcriptPath: `runs/${id}.jsonl`,
    stderrPath: `runs/${id}.stderr`,
  });
  expect(await curl("GET", "/runs?limit=10&status=failed")).toMatchObject({
    runs: [{ id, taskId }],
    nextCursor: null,
    hasMore: false,
    total: 1,
  });
  expect(await curl("GET", `/runs/${id}`)).toMatchObject({
    run: { id, status: "failed" },
    messages: [{ role: "assistant", type: "text", content: "Reading." }],
  });
  expect(await curl("GET", `/runs/${id}/stderr?tail=1`)).toEqual({ content: "last\n", truncated: true });
  expect((await curl("GET", "/runs/errors?hours=24&limit=10")).errors).toMatchObject([
    { source: "run", runId: id, error: "It broke" },
  ]);

  expect((await curl("GET", "/runs/stalled?transcriptIdleSeconds=300")).runs).toEqual([]);
  expect((await curl("POST", "/runs/stalled/reap", { transcriptIdleSeconds: 0 })).runs).toMatchObject([
    { id: idle.id, status: "timeout" },
  ]);
});

test.each(["apiUrl", "dbPath"])("TxClient with %s does what programs already ask of it", async (option) => {
  const project = await served();
  const tx = option === "apiUrl" ? new TxClient({ apiUrl: project.url }) : project.client;
  const id = await project.add("Work");
  const next = await project.add("Next", { blockedBy: [id] });

  await tx.tasks.setGroupContext(id, "Shared");
  expect(await tx.tasks.ready({ limit: 5 })).toMatchObject([{ id, effectiveGroupContextSourceTaskId: id }]);
  expect((await tx.tasks.clearGroupContext(id)).groupContext).toBeNull();
  expect(await tx.context.forTask(id)).toMatchObject({
    taskId: id,
    taskTitle: "Work",
    learnings: [],
    searchQuery: "Work",
    searchDuration: expect.any(Number),
  });
  await tx.claims.claim(id, "worker-1", 60);
  expect((await tx.claims.renew(id, "worker-1")).renewedCount).toBe(1);
  await tx.claims.release(id, "worker-1");
  expect(await tx.tasks.done(id)).toMatchObject({ task: { id }, nowReady: [{ id: next }] });

  await tx.pins.set("gate.g", JSON.stringify({ approved: false, required: true }));
  await tx.pins.set(
    "gate.g",
    JSON.stringify({ ...JSON.parse((await tx.pins.get("gate.g")).content), approved: true }),
  );
  expect([
    await tx.gates.check("g"),
    (await tx.pins.list()).length,
    (await tx.pins.remove("gate.g")).id,
  ]).toEqual([true, 1, "gate.g"]);

  for (const content of ["one", "two"])
    await tx.messages.send({ channel: "agent-1", content, ttlSeconds: 3600 });
  expect(await tx.messages.inbox("agent-1", { limit: 10, afterId: 1 })).toMatchObject([
    { content: "two", sender: "sdk" },
  ]);
  expect([
    (await tx.messages.ack(1)).status,
    await tx.messages.pending("agent-1"),
    await tx.messages.ackAll("agent-1"),
  ]).toEqual(["acked", 1, { channel: "agent-1", ackedCount: 1 }]);
  expect(await tx.messages.gc({ ackedOlderThanHours: 24 })).toEqual({ expired: 0, acked: 0 });

  const [wal, shard] = await Promise.all(
    ["WAL", "Shard"].map((content) => tx.decisions.add({ content, question: "How?", source: "agent" })),
  );
  await tx.decisions.approve(wal.id, "agent", "Verified");
  expect([
    await tx.decisions.pending(),
    await tx.decisions.list({ status: "pending", source: "agent" }),
  ]).toEqual([[shard], [shard]]);
  await tx.decisions.edit(shard.id, "Shard later", "reviewer");
  await tx.decisions.reject(shard.id, "reviewer", "Too complex");
  expect(await tx.decisions.show(shard.id)).toMatchObject({
    status: "rejected",
    editedContent: "Shard later",
  });

  project.write(".tx/runs/own.jsonl", '{"type":"tool_use","id":"1","name":"read"}\n');
  const run = await tx.runs.create({
    agent: "mine",
    transcriptPath: "runs/own.jsonl",
    stderrPath: "runs/own.jsonl",
  });
  await tx.runs.heartbeat(run.id, { transcriptBytes: 2048, deltaBytes: 256 });
  expect([
    await tx.runs.stalled({ transcriptIdleSeconds: 300 }),
    await tx.runs.reap({ transcriptIdleSeconds: 300, dryRun: false }),
  ]).toEqual([[], []]);
  expect((await tx.runs.list({ limit: 20, status: ["failed", "running"] })).runs).toMatchObject([
    { id: run.id },
  ]);
  expect(await tx.runs.get(run.id)).toMatchObject({
    messages: await tx.runs.transcript(run.id),
    logs: { stderr: (await tx.runs.stderr(run.id, { tail: 50 })).content },
  });
  expect([
    (await tx.runs.transcript(run.id))[0].type,
    await tx.runs.errors({ hours: 24, limit: 10 }),
  ]).toEqual(["tool_use", []]);
});
