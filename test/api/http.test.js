import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { ResourceUpdatedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import { describe, expect, test } from "vitest";
import { CATALOGUE } from "../../api/catalogue.js";
import { confineTo } from "../../api/http/confine.js";
import { ROUTES } from "../../api/http/routes.js";
import { TxClient } from "../../index.js";
import { connectOverHttp } from "../support/mcp.js";
import { scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";
import { until } from "../support/wait.js";

async function served(options) {
  const project = scratchProject();
  return { ...project, ...(await startServer(project, options)) };
}

/** fetch will not send a Host of one's choosing. */
function statusWith(url, headers) {
  return new Promise((resolve, reject) => {
    httpRequest(url, { headers }, (response) => resolve(response.resume().statusCode))
      .on("error", reject)
      .end();
  });
}

test("every operation has a route, and the OpenAPI document describes each from its schema", async () => {
  const { request } = await served();
  expect([...CATALOGUE.values()].filter((one) => !ROUTES.some(({ operation }) => operation === one))).toEqual(
    [],
  );
  for (const { path, operation } of ROUTES)
    for (const [, name] of path.matchAll(/:(\w+)/g))
      expect(operation.schema().shape, path).toHaveProperty(name);

  const { paths } = (await request("GET", "/openapi.json")).body;
  const ids = Object.values(paths).flatMap((methods) =>
    Object.values(methods).map(({ operationId }) => operationId),
  );
  expect(new Set(ids).size).toBe(ids.length);
  expect(ids.filter((id) => !id.startsWith("server."))).toHaveLength(ROUTES.length);
  expect(
    paths["/api/tasks/{taskId}/claim"].post.requestBody.content["application/json"].schema,
  ).toMatchObject({
    required: ["workerId"],
    properties: { leaseDurationMinutes: { type: "number" } },
  });
  expect((await request("GET", "/health")).body.status).toBe("ok");
});

test("a bad request gets the CLI's error body, with the cause", async () => {
  const { request } = await served();
  const cases = [
    [["POST", "/api/tasks", "{oops"], 400, "not valid JSON"],
    [["POST", "/api/tasks", "[]"], 400, "must be a JSON object"],
    [["GET", "/api/tasks?limit=many"], 400, 'limit must be a whole number of at least 0, not "many"'],
    [["GET", "/api/tasks?limt=1"], 400, 'takes no "limt"'],
    [["GET", "/api/tasks", undefined, { "x-tx-actor": "root" }], 400, "x-tx-actor"],
    [["GET", "/api/nothing"], 404, "there is no route"],
    [["POST", "/api/tasks", { title: "x".repeat(9e6) }], 413, "limit of 8 MB"],
  ];
  for (const [args, status, cause] of cases)
    expect(await request(...args)).toEqual({
      status,
      body: {
        error: {
          code: expect.any(String),
          message: expect.stringContaining(cause),
          hint: expect.any(String),
        },
      },
    });
});

test("events stream as they happen, and resume from Last-Event-ID with none lost or repeated", async () => {
  const { url, add } = await served();
  const subscribe = async (headers) => {
    const reader = (await fetch(`${url}/api/events`, { headers })).body
      .pipeThrough(new TextDecoderStream())
      .getReader();
    let text = "";
    return async (amount) => {
      const events = () =>
        [...text.matchAll(/^id: (\d+)\ndata: (.*)\n\n/gm)].map(([, id, data]) => [
          id,
          JSON.parse(data).taskId,
        ]);
      while (events().length < amount) text += (await reader.read()).value;
      await reader.cancel();
      return events();
    };
  };
  await add("Before anyone listened");

  const first = await subscribe();
  const seen = await add("Seen");
  const [[lastId, taskId]] = await first(1);
  const missed = await add("While away");
  const resumed = await subscribe({ "last-event-id": lastId });
  const later = await add("After coming back");

  expect([taskId, ...(await resumed(2)).map(([, id]) => id)]).toEqual([seen, missed, later]);
});

test("MCP over HTTP lists the tools that are asked for, and tells a subscriber of changes", async () => {
  const { url, add } = await served();
  const { client } = await connectOverHttp(url, "?tools=claims");
  expect((await client.listTools()).tools).toHaveLength(3);

  const updated = [];
  client.setNotificationHandler(ResourceUpdatedNotificationSchema, ({ params }) => updated.push(params.uri));
  await client.subscribeResource({ uri: "tx://status" });
  // The client opens its stream in its own time, so there are changes until one is heard.
  await until(async () => (await add("New")) && updated.length > 0);
  expect(updated[0]).toBe("tx://status");
});

describe("TxClient over HTTP", () => {
  test("waits, is aborted, traces and speaks for a person as it does on the database", async () => {
    const project = await served();
    const tx = new TxClient({ apiUrl: project.url, actor: "human" });
    const blocker = await project.add("Blocker");
    const id = await project.add("Awaited", { blockedBy: [blocker] });

    const abandoned = { tasks: [id], signal: AbortSignal.abort() };
    expect(await tx.wait(abandoned)).toEqual(await project.client.wait(abandoned));
    const waiting = tx.wait({ tasks: [id] });
    await tx.tasks.done(id);
    expect((await waiting).met).toBe(true);

    const run = await tx.runs.create({ agent: "mine" });
    expect(await tx.tracing.withRunContext(run.id, () => tx.tracing.withSpan("step", {}, () => 7))).toBe(7);
    expect((await project.client.runs.get(run.id)).events).toContainEqual(
      expect.objectContaining({ content: "step" }),
    );
    expect([await tx.pins.get("none"), await tx.claims.next("w", { labels: ["none"] })]).toEqual([
      null,
      null,
    ]);
    await expect(tx.tasks.update(id, { score: Number.NaN })).rejects.toMatchObject({ code: "invalid_input" });
  });

  test("inside a run is that run, and says so when the server has gone", async () => {
    const project = await served();
    await project.add("Work");
    project.swarm("--exec", "sleep 600");
    const [run] = await project.running();
    const headers = { "x-tx-actor": "human", "x-tx-run": run.id };
    expect((await project.request("POST", "/api/workers/pause", {}, headers)).status).toBe(403);

    project.child.kill("SIGTERM");
    expect((await project.ended).code).toBe(0);
    await expect(new TxClient({ apiUrl: project.url }).tasks.list()).rejects.toMatchObject({
      code: "unreachable",
    });
  });
});

describe("access", () => {
  test("on loopback, a foreign Host or Origin is refused", async () => {
    const { url } = await served();
    const { port } = new URL(url);
    const cases = [
      [{ origin: url }, 200],
      [{ host: `localhost:${port}` }, 200],
      [{ host: `example.test:${port}` }, 403],
      [{ host: "127.0.0.1.example.test" }, 403],
      [{ origin: "http://example.test" }, 403],
      [{ origin: "http://127.0.0.1:1" }, 403],
      [{ origin: "null" }, 403],
      [{ "sec-fetch-site": "cross-site" }, 403],
    ];
    for (const [headers, status] of cases)
      expect(await statusWith(`${url}/api/tasks`, headers), JSON.stringify(headers)).toBe(status);
    expect(await statusWith(`${url}/mcp`, { origin: "http://example.test" })).toBe(403);
  });

  test("any other address does not start without a token, and nor does a port that is taken", async () => {
    const { tx, url } = await served();
    expect(await tx("serve", "--host", "0.0.0.0")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("TX_API_KEY"),
    });
    expect(await tx("serve", "--port", new URL(url).port)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("is in use"),
    });
  });

  test("with a token, all that touches the project needs it", async () => {
    const { url } = await served({ env: { TX_API_KEY: "made-up" } });
    for (const path of ["/api/tasks", "/api/events", "/mcp"])
      for (const headers of [{}, { authorization: "Bearer wrong" }])
        expect(await statusWith(url + path, headers), path).toBe(401);

    await expect(new TxClient({ apiUrl: url }).tasks.list()).rejects.toMatchObject({ code: "unauthorized" });
    expect(await new TxClient({ apiUrl: url, apiKey: "made-up" }).tasks.list()).toEqual([]);
  });
});

describe("paths in requests", () => {
  test("every operation that takes one has a rule, and without one is given none", () => {
    const unruled = [...CATALOGUE.values()].filter(
      ({ overHttp, schema }) =>
        Object.keys(schema().shape).some((key) => /paths?$|retriever/i.test(key)) && !overHttp,
    );
    expect(unruled.map(({ name }) => name)).toEqual([]);
    expect(() => confineTo()({ name: "new" }, { logPath: "/etc" })).toThrow("new takes no logPath over HTTP");
  });

  test("cannot leave the project, by a link either, nor overwrite what is not tx's", async () => {
    const project = await served();
    const { request, write, dir, base } = project;
    await project.add("Something to export");
    write("../outside/secret.md", "- Secret");
    write("data.jsonl", '{"theirs":true}\n');
    write("theirs.db", "not tx's");
    write("sibling.runs.jsonl", "theirs\n");
    mkdirSync(join(dir, "plans"));
    symlinkSync(join(base, "outside"), join(dir, "way-out"));
    symlinkSync(join(base, "outside/secret.md"), join(dir, "plans/linked.md"));
    symlinkSync(join(base, "outside/new.jsonl"), join(dir, "dangling.jsonl"));

    const refused = [
      ...[
        "../outside/t.jsonl",
        join(base, "t.jsonl"),
        "way-out/t.jsonl",
        "dangling.jsonl",
        "data.jsonl",
        "sibling.jsonl",
        "notes.txt",
        ".git/t.jsonl",
      ].map((path) => ["/sync/export", { path }]),
      ["/sync/compact", { path: "data.jsonl", skipInvalid: true }],
      ["/sync/import", { path: "way-out/secret.md" }],
      ["/plans/import", { path: "plans" }],
      ["/memory", { paths: ["way-out"] }],
      ["/project/backup", { path: "theirs.db", force: true }],
      ["/runs", { agent: "x", transcriptPath: "../../outside/secret.md" }],
      ["/operations/sync.export", { path: "../outside/t.jsonl" }],
      ["/operations/learnings.search", { query: "x", retriever: "data.jsonl" }],
    ];
    for (const [path, body] of refused)
      expect((await request("POST", `/api${path}`, body)).status, JSON.stringify(body)).toBe(403);
    expect(
      (await (await connectOverHttp(project.url)).data("tx_sync_export", { path: "way-out/t.jsonl" })).error
        .code,
    ).toBe("forbidden");

    expect([project.read("data.jsonl"), existsSync(join(base, "outside/t.jsonl"))]).toEqual([
      '{"theirs":true}\n',
      false,
    ]);
    for (const _ of ["new", "tx's own"])
      expect((await request("POST", "/api/sync/export", { path: "backup/tasks.jsonl" })).status).toBe(200);
    expect(readFileSync(join(dir, "backup/tasks.jsonl"), "utf8")).toContain("Something to export");
  });

  test("a transcript that becomes a link to outside is not read", async () => {
    const { request, write, dir, base } = await served();
    const { id } = (
      await request("POST", "/api/runs", {
        agent: "x",
        transcriptPath: "late.jsonl",
        stderrPath: "late.jsonl",
      })
    ).body;
    write("../secret", "secret");
    symlinkSync(join(base, "secret"), join(dir, ".tx/late.jsonl"));

    for (const part of ["", "/stderr", "/transcript", "/messages", "/peek"])
      expect((await request("GET", `/api/runs/${id}${part}`)).status, part).toBe(403);
  });
});
