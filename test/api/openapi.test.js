import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { API } from "typescript/sync";
import { expect, onTestFinished, test } from "vitest";
import { openApiDocument } from "../../api/http/openapi.js";
import { ROUTES } from "../../api/http/routes.js";
import { TypeSchemas } from "../../scripts/type-schemas.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { withRepository } from "../support/git-project.js";
import { replyChecker } from "../support/openapi.js";
import { STORE, scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";

const document = JSON.parse(JSON.stringify(openApiDocument()));
const { schemas } = document.components;
const named = (name) => ({ $ref: `#/components/schemas/${name}` });

/** Every value under a key of that name, however deep. */
function allUnder(name, value) {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => (key === name ? [inner] : allUnder(name, inner)));
}

test("every schema is valid, every reference leads somewhere, and every reply is described and open", () => {
  const ajv = new Ajv2020();
  for (const schema of [...allUnder("schema", document), ...Object.values(schemas)])
    expect(ajv.validateSchema(schema) || ajv.errorsText(), JSON.stringify(schema)).toBe(true);
  for (const reference of new Set(allUnder("$ref", document)))
    expect(document).toHaveProperty(reference.split("/").slice(1));
  const shapes = Object.keys(document.paths).map((path) => path.replace(/{\w+}/g, "{}"));
  expect(shapes.filter((shape, index) => shapes.indexOf(shape) < index)).toEqual([]);

  const responses = allUnder("responses", document);
  const replies = allUnder("content", responses).flatMap(Object.values);
  expect(replies.length).toBeGreaterThan(ROUTES.length);
  for (const { schema } of replies)
    for (const part of [schema, ...Object.values(schema.properties ?? {})]) expect(part).not.toEqual({});
  expect(allUnder("additionalProperties", [responses, schemas])).not.toContain(false);
});

test("types keep their names, their comments and what may be null or absent", () => {
  const replyTo = (method, path) =>
    document.paths[path][method].responses[200].content["application/json"].schema;

  expect(replyTo("get", "/api/tasks")).toMatchObject({ properties: { tasks: { items: named("Task") } } });
  expect(replyTo("post", "/api/claims/next")).toEqual({ anyOf: [named("ClaimedTask"), { type: "null" }] });
  expect(replyTo("post", "/api/runs/{runId}/metrics")).toEqual({ type: "null" });
  expect(schemas.Task.properties).toMatchObject({
    status: named("TaskStatus"),
    score: { type: "number", description: expect.stringContaining("Higher") },
    parentId: { type: ["string", "null"] },
  });
  expect(schemas.TaskTree.properties.childTasks.items).toEqual(named("TaskTree"));
  expect(schemas.DoneResult.required).toContain("task");
  expect(schemas.DoneResult.required).not.toContain("reported");
});

test("a type is described as JSON carries it, and one that JSON would lose is refused", () => {
  const { write, dir } = scratchProject();
  write("far-away.ts", "export interface Item { far: true }");
  write(
    "types.ts",
    `import type * as far from "./far-away.js";
    interface Item { near: 1 | 2 }
    export declare const carried: {
      at: Date; maybe: string | undefined; gaps: Array<number | undefined>; counts: Record<string, number>;
      both: Item & far.Item; near: Item; far: far.Item;
    };
    export declare const lost: { byId: Map<string, number> };`,
  );
  const api = new API({ cwd: dir });
  onTestFinished(() => api.close());
  const file = join(dir, "types.ts");
  const { options } = api.parseCommandLine(["--strict", "--lib", "es2023", "--module", "nodenext"]);
  const { checker } = api.createProgram([file], options).getProject();
  const [carried, lost] = checker.getTypeOfSymbol(
    checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)),
  );
  const types = new TypeSchemas(checker);

  const { required, properties } = types.of(carried, "carried");
  expect(required).toEqual(["at", "gaps", "counts", "both", "near", "far"]);
  expect(properties).toMatchObject({
    at: { type: "string" },
    maybe: { type: "string" },
    gaps: { items: { type: ["number", "null"] } },
    counts: { additionalProperties: { type: "number" } },
    both: { properties: { near: { enum: [1, 2] }, far: { enum: [true] } } },
    near: named("Item"),
    far: named("FarAwayItem"),
  });
  expect(() => types.of(lost, "lost")).toThrow(/^lost\.byId.*JSON cannot hold/);
});

test("a wrong reply is told from a right one, as is a wrong event", async () => {
  const project = scratchProject();
  const { url, request } = await startServer(project);
  const faultIn = replyChecker(document);
  const { body: task } = await request("POST", "/api/tasks", { title: "Right" });
  const faultOf = (changes) =>
    faultIn("GET", "/api/tasks", { status: 200, body: { tasks: [{ ...task, ...changes }] } });

  expect(faultOf({})).toBeNull();
  expect(faultOf({ title: undefined })).toContain("required property 'title'");
  expect(faultOf({ score: "high" })).toContain("/tasks/0/score must be number");
  expect(faultOf({ status: "lost" })).toContain("/tasks/0/status");
  expect(faultOf({ surprise: 1 })).toContain("surprise");
  expect(faultIn("GET", "/api/tasks", { status: 200, body: [task] })).toContain("must be object");

  let text = "";
  for await (const part of (await fetch(`${url}/api/events?after=0`)).body.pipeThrough(
    new TextDecoderStream(),
  )) {
    text += part;
    if (/^data: .*\n/m.test(text)) break;
  }
  const event = JSON.parse(/^data: (.*)/m.exec(text)[1]);
  const faultOfEvent = (body) => faultIn("GET", "/api/events", { status: 200, body }, "text/event-stream");
  expect([faultOfEvent(event), faultOfEvent(task)]).toEqual([null, expect.any(String)]);
});

const AGENT = `
  init(); say("Working.");
  if (env.TX_TASK_TITLE === "Crash") { console.error("Error: no rows"); process.exit(1); }
  if (env.TX_TASK_TITLE === "Slow") await new Promise((end) => setTimeout(end, 600_000));
  fs.writeFileSync(env.TX_TASK_TITLE + ".txt", "work\\n");
  report(); result({ total_cost_usd: 0.25 });`;

// `request` holds each reply to the document, so a story has only to make the calls, with something in each list.
test("real replies of nearly every route are as the document says", async () => {
  const project = withRepository(fakeClaudeProject(AGENT, { env: { TX_EMBEDDING_MODEL: "none" } }), {
    "docs/auth.md": "# Auth\n\n- INV-AUTH-001: Passwords are never logged.\n",
    "plan.md": "- [ ] Planned\n",
    "db.js": "// TODO: pool connections\n",
  });
  const { request } = await startServer(project);
  const met = new Set();

  const inPath = ({ path }) => [...path.matchAll(/:(\w+)/g)].map(([, name]) => name);
  async function send(route, input) {
    const rest = Object.entries(input).filter(([name]) => !inPath(route).includes(name));
    const path = route.path.replace(/:(\w+)/g, (_, name) => encodeURIComponent(input[name]));
    const [query, body] = /GET|DELETE/.test(route.method)
      ? [`?${new URLSearchParams(rest)}`]
      : ["", Object.fromEntries(rest)];
    const reply = await request(route.method, path + query, body, { "x-tx-actor": "human" });
    expect(reply.status, `${route.method} ${path}: ${reply.body?.error?.message}`).toBe(route.status);
    met.add(route);
    return reply.body;
  }
  const jsonRoutes = ROUTES.filter(({ isFile }) => !isFile);
  const call = (name, input = {}) =>
    send(
      jsonRoutes.find(({ operation }) => operation.name === name),
      input,
    );
  /** Every GET under a path that takes only the one parameter, or with none, every GET that needs no input. */
  async function readAll(prefix = "/api", id) {
    for (const route of jsonRoutes.filter(
      ({ method, path }) => method === "GET" && path.startsWith(prefix),
    )) {
      const names = inPath(route);
      const isBare = names.length === 0 && route.operation.schema().safeParse({}).success;
      if (id ? names.length === 1 : isBare) await send(route, id ? { [names[0]]: id } : {});
    }
  }
  const answering = (answer) => {
    project.note("answer", typeof answer === "string" ? answer : JSON.stringify(answer));
    return { exec: 'cat "$NOTES/answer"' };
  };
  const add = async (title, fields) => (await call("tasks.add", { title, ...fields })).id;

  // Work that lands, is sent back, and fails.
  await call("project.init");
  const [landed, refused, crash] = [await add("Landed"), await add("Refused"), await add("Crash")];
  for (const _ of ["one", "its double"]) await add("After the crash", { blockedBy: [crash] });
  await project.drain("-n", "3", "--land", "review", "--max-attempts", "1", "--verify", "true");
  await readAll();
  await readAll("/api/reviews/", landed);
  await readAll("/api/worktrees/", landed);
  await call("reviews.approve", { id: landed });
  await call("reviews.reject", { id: refused, reason: "Not so" });
  await call("tasks.diff", { id: landed });
  const [{ id: runId }] = await project.runs(landed);
  await readAll("/api/runs/", runId);

  // A live swarm.
  await call("tasks.cancel", { ids: [refused] });
  await add("Slow");
  const swarm = project.swarm();
  const [slow] = await project.running();
  for (const name of ["status", "list", "pause", "resume"]) await call(`workers.${name}`);
  await call("workers.scale", { workers: 2 });
  await call("coordinator.status");
  await call("runs.say", { id: slow.id, text: "Hurry" });
  await call("workers.stop");
  await call("runs.cancel", { id: slow.id });
  await swarm.ended;

  // Tasks, by hand.
  const taskId = await add("Parent", { labels: ["x"], metadata: { a: 1 }, due: "1h" });
  const id = await add("Child", { parentId: taskId });
  const link = { taskId: id, blockerId: crash };
  await call("tasks.update", { id, description: "More" });
  await call("tasks.score", { id, score: 5 });
  await call("tasks.block", link);
  await call("tasks.unblock", link);
  await call("tasks.setGroupContext", { taskId, context: "Shared" });
  await call("tasks.clearGroupContext", { taskId });
  for (const verb of ["assign", "unassign"]) await call(`labels.${verb}`, { taskId, name: "y" });
  await call("verify.set", { id, command: "true", resultSchema: { type: "object" } });
  for (const verb of ["run", "clear"]) await call(`verify.${verb}`, { id });
  await call("tasks.ask", { id, question: "Which?", choices: ["This", "That"] });
  await call("tasks.answer", { id, answer: "1" });
  await call("tasks.checkpoint", { id, note: "Half" });
  await call("tasks.handoff", { id, to: "claude" });
  for (const verb of ["claim", "renew", "release"])
    await call(`claims.${verb}`, { taskId: id, workerId: "me" });
  await call("claims.next", { workerId: "me", labels: ["none"] });
  await call("tasks.done", { id, summary: "Did" });
  await call("wait", { tasks: [id] });
  await call("tasks.reset", { id });
  await call("claims.next", { workerId: "me" });
  const artifact = await call("artifacts.add", { taskId: landed, name: "a.txt", content: btoa("a") });
  await call("artifacts.get", { id: artifact.id });
  await call("tasks.block", { taskId: landed, blockerId: taskId });
  await readAll("/api/tasks/", landed);

  // A run of someone else's.
  const own = (await call("runs.create", { agent: "mine" })).id;
  await call("runs.heartbeat", { runId: own });
  await call("runs.recordMetric", { runId: own, name: "size", value: 1 });
  await call("runs.recordSpan", {
    runId: own,
    name: "step",
    startedAt: Date.now(),
    durationMs: 1,
    error: "no",
  });

  // Pins, gates, guards and messages.
  const gate = { name: "ship", by: "ann" };
  await call("pins.set", { id: "style", content: "Tabs" });
  await call("pins.sync");
  await call("gates.create", { name: gate.name });
  for (const verb of ["approve", "revoke"]) await call(`gates.${verb}`, gate);
  await call("guards.set", { maxDepth: 9 });
  const message = await call("messages.send", { channel: "news", content: "Hi" });
  await readAll("/api/messages/inbox/", "news");
  await call("messages.ack", { id: message.id });
  await call("messages.ackAll", { channel: "news" });

  // Decisions, specs and memory.
  const decide = async (content) => (await call("decisions.add", { content })).id;
  const decision = await decide("Use WAL");
  await call("decisions.approve", { id: decision });
  await call("decisions.edit", { id: await decide("Log"), content: "Use a journal" });
  await call("decisions.reject", { id: await decide("Never sync"), reason: "No" });
  await call("docs.add", { path: "docs/auth.md" });
  await call("docs.link", { name: "auth", taskId });
  await call("decisions.sync", { id: decision, doc: "auth" });
  await call("memory.add", { paths: ["docs"] });
  const learning = (await call("learnings.add", { content: "The parent pools", files: ["db.js"] })).id;
  await call("learnings.edit", { id: learning, content: "The parent pools connections" });
  await call("learnings.helpful", { id: learning });
  await call("learnings.recall", { path: "db.js" });
  await call("learnings.search", { query: "pools" });
  project.commit({ "db.js": "pool();\n" });
  project.write("docs/auth.md", `${project.read("docs/auth.md")}\nMore.\n`);

  // What an agent is asked.
  const found = { content: "Write one file for each task", confidence: 0.1 };
  const { learnings } = await call("learnings.extract", {
    runId,
    ...answering({ learnings: [found], decisions: [found] }),
  });
  await call("learnings.approve", { id: learnings[0].id });
  await call("decisions.extract", { id: landed, ...answering({ decisions: [found] }) });
  const merge = [{ ...found, ids: [learning, learnings[0].id], reason: "Alike" }];
  await call("learnings.consolidate", answering({ merge, retire: [] }));
  await call("learnings.watch", answering({}));
  await call("plans.reprioritize", answering({ scores: [{ id, score: 800, reason: "Soon" }] }));
  await call("plans.propose", { goal: "More", ...answering("- [ ] One\n") });
  await call("plans.decompose", { id, ...answering("- [ ] Two\n") });
  await call("plans.scan", { verify: "false", ...answering("- [ ] Three\n") });
  await call("plans.import", { path: "plan.md" });

  for (const [prefix, one] of Object.entries({
    pins: "style",
    gates: gate.name,
    decisions: decision,
    docs: "auth",
    invariants: "INV-AUTH-001",
    learnings: learning,
    context: taskId,
  }))
    await readAll(`/api/${prefix}/`, one);
  await readAll();
  await request("GET", "/health");
  await request("POST", "/api/operations/tasks.list");

  // Upkeep, and taking things away.
  await call("report.seen", { until: new Date().toISOString() });
  await call("runs.reap", { transcriptIdleSeconds: 0, dryRun: true });
  await call("runs.update", { id: own, status: "completed" });
  await call("tasks.retry", { ids: [crash] });
  await call("tasks.revert", { id: landed });
  for (const verb of ["export", "import", "compact", "auto"]) await call(`sync.${verb}`);
  for (const name of ["coordinator.reconcile", "coordinator.stop", "project.doctor", "worktrees.clean"])
    await call(name);
  for (const name of ["messages.gc", "runs.gc", "tasks.compact", "guards.clear"]) await call(name);
  await call("artifacts.remove", { id: artifact.id });
  await call("pins.remove", { id: "style" });
  await call("gates.remove", { name: gate.name });
  await call("docs.remove", { name: "auth" });
  await call("memory.remove", { path: "docs" });
  await call("learnings.remove", { id: learning });
  const gone = await add("Gone");
  await call("tasks.delete", { id: gone });
  await call("tasks.restore", { id: gone });
  if (STORE === "sqlite") {
    await call("project.backup", { path: "copy.db" });
    await call("project.copy", { from: "copy.db", to: "again.db" });
  }

  const unmet = ROUTES.filter((route) => !met.has(route)).map(({ method, path }) => `${method} ${path}`);
  expect(unmet.length, unmet.join(", ")).toBeLessThan(ROUTES.length / 10);
});
