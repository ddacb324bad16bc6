import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runWorker } from "../../index.js";
import { ROOT, SHORT_LEASE_MS, scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

const OK = { success: true };

function workerProject() {
  const project = scratchProject();
  const stop = new AbortController();
  const work = (options) =>
    runWorker({ ...project.where, drain: true, retryDelayMs: 1, signal: stop.signal, ...options });
  return { ...project, stop, work };
}

/** A hook that starts, waits to be aborted, and then claims success. */
function waitingHook() {
  const seen = [];
  const execute = async (_task, ctx) => {
    seen.push(ctx);
    await once(ctx.signal, "abort");
    return OK;
  };
  return { execute, started: () => until(() => seen[0]) };
}

describe("runWorker", () => {
  test("runs a task once when its hook succeeds, and stops at the attempt limit when it fails", async () => {
    const { add, task, work } = workerProject();
    const [good, bad] = [await add("good"), await add("bad")];
    const calls = [];

    const result = await work({
      execute({ title }, { attempt }) {
        calls.push(`${title} ${attempt}`);
        return title === "good" ? { success: true, output: "fine" } : { success: false, error: "no luck" };
      },
    });

    expect(result).toEqual({ completed: 1, failed: 1 });
    expect(calls).toEqual(["good 1", "bad 1", "bad 2", "bad 3"]);
    expect(await task(good)).toMatchObject({ status: "done", summary: "fine", attempts: 0 });
    expect(await task(bad)).toMatchObject({
      status: "needs_review",
      statusReason: "failed 3 attempts: no luck",
      attempts: 3,
    });
  });

  test("warns of the limits that cannot hold a hook", async () => {
    const { work } = workerProject();
    const warnings = [];
    const onEvent = (event) => event.type === "swarm.started" && warnings.push(...event.warnings);

    await work({ execute: () => OK, budget: 5, maxMemory: 1e9, maxRuns: 3, onEvent });

    expect(warnings.filter((warning) => warning.includes("cannot be enforced"))).toEqual([
      expect.stringMatching(/^the budget /),
      expect.stringMatching(/^--max-memory /),
    ]);
  });

  test("doubles the delay between attempts", async () => {
    const { add, work } = workerProject();
    await add("bad");
    const events = [];

    await work({
      execute: () => Promise.reject(new Error("thrown")),
      retryDelayMs: 50,
      maxAttempts: 4,
      onEvent: (event) => events.push(event),
    });

    const starts = events.filter(({ type }) => type === "run.started").map(({ at }) => Date.parse(at));
    expect(starts).toHaveLength(4);
    for (const [index, least] of [50, 100, 200].entries())
      expect(starts[index + 1] - starts[index]).toBeGreaterThanOrEqual(least);
  });

  test("runs as many at once as it is told, only tasks with its labels", async () => {
    const { add, work } = workerProject();
    for (let index = 0; index < 9; index++) await add("mine", { labels: ["a"] });
    await add("not mine");
    let [going, most] = [0, 0];

    const execute = async () => {
      most = Math.max(most, ++going);
      await until(() => most >= 3);
      going--;
      return OK;
    };

    expect(await work({ execute, concurrency: 3, labels: ["a"] })).toEqual({ completed: 9, failed: 0 });
    expect(most).toBe(3);
  });

  test("gives the hook its own context, and records what it captures, logs and traces", async () => {
    const { add, client, runs, work, dir } = workerProject();
    await add("One");

    await work({
      context: { greeting: "hello" },
      captureIO: (runId) => ({ transcriptPath: join(dir, `.tx/runs/${runId}.jsonl`) }),
      async execute(_task, ctx) {
        appendFileSync(
          ctx.io.transcriptPath,
          `${JSON.stringify({ role: "assistant", content: ctx.greeting })}\n`,
        );
        ctx.log("a log line");
        await ctx.renewLease();
        await ctx.tx.tracing.withSpan("think", { attributes: { depth: 2 } }, () =>
          ctx.tx.tracing.recordMetric("queue", 42),
        );
        return OK;
      },
    });

    const { run, events, messages } = await client.runs.get((await runs())[0].id);
    expect(run).toMatchObject({
      status: "completed",
      transcriptPath: `runs/${run.id}.jsonl`,
      transcriptBytes: 39,
    });
    expect(messages).toMatchObject([{ role: "assistant", type: "text", content: "hello" }]);
    expect(events).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ eventType: "log", content: "a log line" }),
        expect.objectContaining({
          eventType: "span",
          content: "think",
          metadata: { status: "ok", attributes: { depth: 2 } },
        }),
        expect.objectContaining({ eventType: "metric", content: "queue", durationMs: 42 }),
      ]),
    );
  });

  test("renews the lease by itself, more than ten times", async () => {
    const { add, task, work } = workerProject();
    const id = await add("Long");
    const execute = async (_task, { tx, workerId }) => {
      await until(async () => (await tx.claims.renew(id, workerId)).renewedCount > 11);
      return OK;
    };

    await work({ execute, leaseMs: SHORT_LEASE_MS });
    expect(await task(id)).toMatchObject({ status: "done", runs: [{ status: "completed" }] });
  });

  test("wakes for a task that another process adds", async () => {
    const { json, stop, work } = workerProject();
    const execute = () => {
      stop.abort();
      return OK;
    };
    const working = work({ drain: false, execute });

    await json("add", "Late");
    expect(await working).toEqual({ completed: 1, failed: 0 });
  });

  test("waits, when draining, for what another worker will unblock", async () => {
    const { add, client, work } = workerProject();
    const first = await add("First");
    await add("Second", { blockedBy: [first] });
    await client.claims.claim(first, "by-hand");

    const working = work({ execute: () => OK });
    await until(async () => (await client.workers.list()).length === 1);
    await client.tasks.done(first);
    expect(await working).toEqual({ completed: 1, failed: 0 });
  });

  test("leaves a task that gave itself children to be completed by them", async () => {
    const { add, task, work } = workerProject();
    const parent = await add("Split me");
    const titles = [];

    await work({
      async execute({ id, title }, { tx }) {
        titles.push(title);
        if (id === parent) await tx.tasks.create({ title: "Part", parentId: id });
        return OK;
      },
    });

    expect(titles).toEqual(["Split me", "Part"]);
    expect((await task(parent)).status).toBe("done");
  });

  test("stops cleanly on SIGTERM when it is given no signal of its own", async () => {
    const project = scratchProject();
    const id = await project.add("Interrupted");
    const script = `import { runWorker } from ${JSON.stringify(join(ROOT, "dist/lib/index.js"))};
      console.log(await runWorker({ execute: (_, { signal }) => new Promise((done) => { console.log("started"); signal.onabort = done; }) }));`;
    const worker = project.run("node", ["--input-type=module", "--eval", script]);
    await until(() => worker.stdout);

    worker.child.kill("SIGTERM");
    expect(await worker.ended).toMatchObject({ code: 0, stdout: "started\n{ completed: 0, failed: 0 }\n" });
    expect(await project.task(id)).toMatchObject({ status: "ready", attempts: 0 });
  });

  test("launches a command when it is given one in place of a hook", async () => {
    const { add, read, work } = workerProject();
    const id = await add("One");
    expect(await work({ exec: 'printf %s "$TX_TASK_ID" > out' })).toEqual({ completed: 1, failed: 0 });
    expect(read("out")).toBe(id);
  });

  test.each([
    [{ concurency: 2 }, 'unknown option "concurency"'],
    [{ concurrency: 0 }, "concurrency must be a whole number"],
    [{ execute: undefined }, "exactly one of execute, agent, exec and module"],
  ])("refuses %j", async (options, message) => {
    await expect(workerProject().work({ execute: () => OK, ...options })).rejects.toThrow(message);
  });
});

describe("however a run ends, no claim is left", () => {
  test.each([
    ["success", () => OK, "completed", "succeeded", "done", 0],
    ["failure", () => ({ success: false }), "failed", "failed", "needs_review", 1],
    ["a throw", () => Promise.reject("odd"), "failed", "failed", "needs_review", 1],
    ["no result", () => {}, "failed", "failed", "needs_review", 1],
  ])("by %s", async (_, execute, status, reason, taskStatus, attempts) => {
    const { add, task, work } = workerProject();
    const id = await add("One");
    await work({ execute, maxAttempts: 1 });
    expect(await task(id)).toMatchObject({
      status: taskStatus,
      attempts,
      claimedBy: null,
      runs: [{ status, reason }],
    });
  });

  test.each([
    ["a timeout", { execute: () => new Promise(() => {}), timeoutMs: 50, graceMs: 20 }, "timeout", 1],
    ["silence", { execute: () => new Promise(() => {}), idleTimeoutMs: 50, graceMs: 20 }, "stalled", 1],
    ["a failed check", { execute: () => OK, verify: "false" }, "verify_failed", 1],
    [
      "a captureIO that throws",
      { execute: () => OK, captureIO: () => Promise.reject(new Error("no")) },
      "internal_error",
      0,
    ],
  ])("by %s", async (_, options, reason, attempts) => {
    const { add, task, work } = workerProject();
    const id = await add("One");
    await work({ ...options, maxAttempts: 1 });
    expect(await task(id)).toMatchObject({
      status: "needs_review",
      attempts,
      claimedBy: null,
      runs: [{ reason }],
    });
  });

  test.each([
    ["an abort", ({ stop }) => stop.abort(), "stopped", "ready", 0],
    ["a cancel", ({ client }, { runId }) => client.runs.cancel(runId), "cancelled", "needs_review", 0],
    ["a reap", ({ client }) => client.runs.reap({ transcriptIdleSeconds: 0 }), "stalled", "needs_review", 1],
    ["completion from outside", ({ client }, _, id) => client.tasks.done(id), "claim_lost", "done", 0],
    [
      "a change of status",
      ({ client }, _, id) => client.tasks.update(id, { status: "blocked" }),
      "claim_lost",
      "blocked",
      0,
    ],
  ])("by %s, whatever the hook then returns", async (_, interrupt, reason, status, attempts) => {
    const project = workerProject();
    const id = await project.add("One");
    const { execute, started } = waitingHook();
    const working = project.work({ execute, maxAttempts: 1 });
    const ctx = await started();

    await interrupt(project, ctx, id);
    await working;

    expect(ctx.signal.aborted).toBe(true);
    expect(await project.task(id)).toMatchObject({ status, attempts, claimedBy: null, runs: [{ reason }] });
  });
});

describe("a run", () => {
  test("that has lost its claim can write nothing, and its task waits until it has gone", async () => {
    const { add, client, task, work } = workerProject();
    const id = await add("Contested");
    const refusals = [];

    const execute = async (_task, ctx) => {
      if (refusals.length > 0) return OK;
      await client.tasks.reset(id);
      for (const write of [
        () => ctx.tx.tasks.done(id),
        () => ctx.tx.tasks.create({ title: "Late" }),
        ctx.renewLease,
      ]) {
        refusals.push(await write().catch((error) => error.code));
      }
      refusals.push(await client.claims.next("other"));
      return OK;
    };
    await work({ execute, concurrency: 2 });

    expect(refusals).toEqual(["claim_lost", "claim_lost", "claim_lost", null]);
    expect(await task(id)).toMatchObject({
      status: "done",
      runs: [{ status: "completed" }, { reason: "claim_lost" }],
    });
    expect(await client.tasks.list()).toHaveLength(1);
  });

  test("may not overstep its own task", async () => {
    const { add, work } = workerProject();
    const own = await add("Own", { labels: ["run"], verify: "true" });
    const other = await add("Other", { blockedBy: [own] });
    let codes;

    const execute = async (_task, { tx, workerId, runId }) => {
      const attempts = [
        tx.tasks.done(other),
        tx.tasks.update(other, { status: "done" }),
        tx.tasks.delete(other),
        tx.tasks.unblock(other, own),
        tx.tasks.update(own, { verify: null }),
        tx.tasks.update(own, { status: "ready" }),
        tx.tasks.reset(own),
        tx.claims.release(own, workerId),
        tx.runs.cancel(runId),
        tx.workers.scale(50),
      ];
      codes = (await Promise.allSettled(attempts)).map(({ reason }) => reason?.code);
      return OK;
    };
    await work({ execute, labels: ["run"] });

    expect(codes).toEqual(Array(10).fill("forbidden"));
  });
});
