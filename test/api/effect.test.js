import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT, scratchProject } from "../support/project.js";

const PROGRAM = `import { Effect, Fiber, Layer } from "effect";
import { AppLive, AutoSyncService, ClaimService, createTx, makeMinimalLayer, ReadyService, RunService, runWorker, SqliteClientLive, SyncService, TaskService, TracingService, TracingServiceNoop } from "tx-runtime/effect";

const planned = Effect.gen(function* () {
  const [tasks, ready, claims] = [yield* TaskService, yield* ReadyService, yield* ClaimService];
  const task = yield* tasks.create({ title: "Implement feature", score: 700 });
  const [first] = yield* ready.getReady(5);
  yield* claims.claim(task.id, "worker-1", 60);
  const { claimedBy } = yield* tasks.getWithDeps(task.id);
  yield* claims.release(task.id, "worker-1");
  const missing = yield* tasks.get("tx-none").pipe(Effect.catchTag("NotFoundError", (error) => Effect.succeed(error.code)));
  // @ts-expect-error The services are typed.
  tasks.missing;
  return [first?.isReady, claimedBy, missing];
});

const synced = Effect.gen(function* () {
  const sync = yield* SyncService;
  const results = [(yield* sync.exportToJsonl()).opCount, (yield* sync.importFromJsonl()).added, (yield* sync.compact()).after];
  yield* (yield* AutoSyncService).enable();
  return [...results, (yield* sync.status()).autoSyncEnabled];
});

const trace = (runId: string) => Effect.gen(function* () {
  const tracing = yield* TracingService;
  const work = Effect.gen(function* () {
    yield* tracing.recordMetric("queue_depth", 42, { agent: "mine" });
    yield* Effect.ignore(tracing.withSpan("failing", {}, Effect.fail(new Error("no"))));
    return yield* tracing.withSpan("nested", { attributes: { n: 1 } }, Effect.succeed("value"));
  });
  return yield* tracing.withRunContext(runId, work);
});

const traced = Effect.gen(function* () {
  const runs = yield* RunService;
  const { id } = yield* runs.create({ agent: "mine" });
  const values = [yield* trace(id), yield* trace(id).pipe(Effect.provide(TracingServiceNoop))];
  const { events } = yield* runs.get(id);
  return [values, events.filter(({ eventType }) => !eventType.startsWith("run.")).map(({ content, metadata }) => [content, metadata.status]).sort()];
});

const layer = makeMinimalLayer.pipe(Layer.provide(SqliteClientLive("own.db")));
const worked = Effect.gen(function* () {
  const tasks = yield* TaskService;
  const { id } = yield* tasks.create({ title: "Slow" });
  let begin = (): void => {};
  const begun = new Promise<void>((resolve) => (begin = resolve));
  const fiber = yield* Effect.FORK(runWorker({ execute: (_, { signal }) => new Promise((resolve) => { begin(); signal.onabort = () => resolve({ success: false }); }) }));
  yield* Effect.promise(() => begun);
  yield* Fiber.interrupt(fiber);
  const { status, attempts } = yield* tasks.get(id);
  return [status, attempts, yield* runWorker({ drain: true, execute: () => ({ success: true }) })];
});

const tx = createTx();
console.log(JSON.stringify([await Effect.runPromise(planned.pipe(Effect.provide(AppLive))), await tx.run(synced), await tx.run(traced), await Effect.runPromise(worked.pipe(Effect.provide(layer)))]));
await tx.close();
`;

const RETRIEVER = `import { Effect, Layer } from "effect";
import { RetrieverService } from "tx-runtime/effect";

export default Layer.succeed(RetrieverService, {
  search: (query) => Effect.succeed([{ content: "About " + query }]),
  isAvailable: () => Effect.succeed(true),
});
`;

/** A project with the built package, and one major version of Effect. */
function projectWith(effect) {
  const project = scratchProject();
  const modules = join(project.dir, "node_modules");
  mkdirSync(modules);
  for (const name of readdirSync(join(ROOT, "node_modules")))
    symlinkSync(join(ROOT, "node_modules", name === "effect" ? effect : name), join(modules, name));
  for (const path of ["package.json", "dist/lib", "dist/types"])
    cpSync(join(ROOT, path), join(modules, "tx-runtime", path), { recursive: true });
  project.write("package.json", '{ "type": "module" }');
  return project;
}

describe.each([
  [3, "effect3", "fork"],
  [4, "effect", "forkChild"],
])("with Effect %i", (_, effect, fork) => {
  test("a program type-checks, uses the services, traces, and interrupts a worker; and a layer is a retriever", async () => {
    const project = projectWith(effect);
    project.write("main.ts", PROGRAM.replace("FORK", fork));
    project.write("retriever.ts", RETRIEVER);

    const flags = [
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "--types",
      "node",
    ];
    expect(
      await project.run(join(ROOT, "node_modules/.bin/tsc"), [...flags, "main.ts", "retriever.ts"]).ended,
    ).toMatchObject({ code: 0, stdout: "" });
    const { stdout, stderr } = await project.run("node", ["main.js"]).ended;

    expect(stderr).toBe("");
    expect(JSON.parse(stdout)).toEqual([
      [true, "worker-1", "not_found"],
      [expect.any(Number), [], expect.any(Number), true],
      [
        ["value", "value"],
        [
          ["failing", "error"],
          ["nested", "ok"],
          ["queue_depth", null],
        ],
      ],
      ["ready", 0, { completed: 1, failed: 0 }],
    ]);
    expect(
      (await project.json("context", await project.add("Cats"), "--retriever", "retriever.ts")).learnings,
    ).toMatchObject([{ content: "About Cats" }]);
  });
});
