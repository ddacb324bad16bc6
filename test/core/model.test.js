import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { claimTask, releaseClaim } from "../../core/claims/by-hand.js";
import { applyElapsedTime, pickTasks } from "../../core/claims/pick.js";
import { TxError } from "../../core/errors.js";
import { miscountedTasks } from "../../core/graph/soundness.js";
import { locateProject } from "../../core/project/locate.js";
import { fence } from "../../core/runs/fence.js";
import { settleRuns } from "../../core/runs/settle.js";
import { startRuns } from "../../core/runs/start.js";
import { TABLES } from "../../core/store/copy.js";
import { openSqlite } from "../../core/store/sqlite/sqlite.js";
import { completeTask } from "../../core/tasks/complete.js";
import { createTask } from "../../core/tasks/create.js";
import { deleteTask } from "../../core/tasks/delete.js";
import { addLink, removeLink } from "../../core/tasks/links.js";
import { listTasks, readyTasks } from "../../core/tasks/list.js";
import { resetTask } from "../../core/tasks/status.js";
import { TASK_STATUSES } from "../../core/tasks/task.js";
import { updateTask } from "../../core/tasks/update.js";
import { explainTask } from "../../core/tasks/why.js";
import { Workspace } from "../../core/workspace.js";
import { STORE, scratchProject } from "../support/project.js";
import { LEASE_MS, MAX_ATTEMPTS, Model, RETRY_MS } from "./model.js";

const index = fc.nat(11);
const step = (name, weight, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });
const steps = fc.array(
  fc.oneof(
    step("add", 6, fc.option(index, { freq: 2 }), fc.nat(1), fc.nat(4)),
    step("block", 5, index, index),
    step("unblock", 1, index, index),
    step("move", 2, index, fc.option(index)),
    step("done", 2, index, fc.boolean()),
    step("status", 1, index, fc.constantFrom(...TASK_STATUSES.filter((status) => status !== "done"))),
    step("status", 2, index, fc.constant("cancelled")),
    step("reset", 2, index),
    step("delete", 1, index),
    step("claim", 1, index),
    step("release", 1, index),
    step("start", 6),
    step(
      "settle",
      5,
      index,
      fc.constantFrom("succeeded", "exit", "exit", "stopped", "cancelled", "orphaned"),
    ),
    step("write", 1, index),
    step("wait", 2),
  ),
  { minLength: 20, maxLength: 70, size: "max" },
);

/** Each step, done to the store and then to the model. The model returns false where it must be refused. */
function actions(model, real) {
  const task = (at) => model.tasks[at % model.tasks.length];
  const run = (at) => model.runs.at(-1 - (at % Math.min(3, model.runs.length)));
  const policy = { maxAttempts: MAX_ATTEMPTS, retryDelayMs: RETRY_MS };
  const both = async (work, change, caller) => {
    const result = await real(work, caller).catch((error) =>
      error instanceof TxError ? error : Promise.reject(error),
    );
    expect(result instanceof TxError, result?.message).toBe(change(result) === false);
  };

  return {
    add(parentAt, score, check) {
      const parent = parentAt === null ? undefined : task(parentAt);
      const verify = check === 0 ? "true" : null;
      return both(
        (db) => createTask(db, { title: "Task", score, verify, parentId: parent?.id }),
        ({ id }) => model.add({ id, score, verify, parent }),
      );
    },
    block: (a, b) =>
      both(
        (db) => addLink(db, task(a).id, task(b).id),
        () => model.block(task(a), task(b)),
      ),
    unblock: (a, b) =>
      both(
        (db) => removeLink(db, task(a).id, task(b).id),
        () => model.unblock(task(a), task(b)),
      ),
    move(a, b) {
      const parent = b === null ? undefined : task(b);
      return both(
        (db) => updateTask(db, task(a).id, { parentId: parent?.id ?? null }),
        () => model.move(task(a), parent),
      );
    },
    done: (a, human) =>
      both(
        (db) => completeTask(db, task(a).id),
        () => model.done(task(a), human),
        { actor: human ? "human" : "agent" },
      ),
    status: (a, status) =>
      both(
        (db) => updateTask(db, task(a).id, { status }),
        () => model.setStatus(task(a), status),
      ),
    reset: (a) =>
      both(
        (db) => resetTask(db, task(a).id),
        () => model.reset(task(a)),
      ),
    delete: (a) =>
      both(
        (db) => deleteTask(db, task(a).id, true),
        () => model.delete(task(a)),
      ),
    claim: (a) =>
      both(
        (db) => claimTask(db, task(a).id, { workerId: "hand", leaseMs: LEASE_MS }),
        () => model.claim(task(a)),
      ),
    release: (a) =>
      both(
        (db) => releaseClaim(db, task(a).id, "hand"),
        () => model.release(task(a)),
      ),
    start() {
      const request = {
        supervisorId: "sup",
        host: "here",
        leaseMs: 1e12,
        agent: "any",
        honoursTaskAgent: true,
      };
      const start = ([assignment]) => {
        expect(assignment?.task.id).toBe(model.runnable()[0]?.id);
        if (assignment) model.start(assignment.runId);
      };
      return both((db) => startRuns(db, request, ["worker"]), start);
    },
    settle: (a, reason) =>
      run(a) &&
      both(
        (db) =>
          settleRuns(db, [{ runId: run(a).id, outcome: { reason, message: reason }, facts: {} }], policy),
        () => model.settle(run(a), reason),
      ),
    write: (a) =>
      run(a) && both(fence, () => run(a).task.claim?.run === run(a), { actor: "agent", runId: run(a).id }),
    wait: () => model.wait(),
  };
}

async function compare(model, real) {
  const found = await real(async (db) => {
    await applyElapsedTime(db);
    const tasks = await listTasks(db, {});
    const explained = [];
    for (const { id } of tasks) if ((await explainTask(db, id)).runnable) explained.push(id);
    return {
      tasks: Object.fromEntries(
        tasks.map(({ id, status, attempts, claimedBy }) => [id, [status, attempts, claimedBy !== null]]),
      ),
      ready: (await readyTasks(db, {})).map(({ id }) => id),
      runnable: (await pickTasks(db, {}, 1000)).map(({ id }) => id),
      explained: explained.sort(),
      miscounted: await miscountedTasks(db),
      claimsOfEndedRuns: await db.all(
        "SELECT claims.id FROM claims JOIN runs ON runs.id = run_id WHERE status <> 'running'",
      ),
    };
  });

  const runnable = model.runnable().map(({ id }) => id);
  expect(found).toEqual({
    tasks: Object.fromEntries(
      model.tasks.map(({ id, status, attempts, claim }) => [id, [status, attempts, Boolean(claim)]]),
    ),
    ready: model.ready().map(({ id }) => id),
    runnable,
    explained: runnable.toSorted(),
    miscounted: [],
    claimsOfEndedRuns: [],
  });
}

test("tasks, claims and runs behave as a plain model of the rules does", async () => {
  const { dbPath } = scratchProject();
  const store = await (STORE === "sqlite"
    ? openSqlite(":memory:")
    : new Workspace(locateProject(dbPath)).store());
  onTestFinished(() => store.close());

  const property = fc.asyncProperty(steps, async (sequence) => {
    await store.write({ actor: "system" }, async (db) => {
      for (const { name } of TABLES.toReversed()) await db.run(`DELETE FROM ${name}`);
    });
    const model = new Model();
    const real = (work, caller = { actor: "agent" }) =>
      store.write(caller, (db) => work({ ...db, now: model.now }));
    const act = actions(model, real);

    for (const [name, ...args] of sequence) {
      if (model.tasks.length === 0) await act.add(null, 0, 1);
      await act[name](...args);
      await compare(model, real);
    }
  });

  const { TX_TEST_SEED = 20, TX_TEST_RUNS = STORE === "sqlite" ? 100 : 10 } = process.env;
  await fc.assert(property, { seed: Number(TX_TEST_SEED), numRuns: Number(TX_TEST_RUNS) });
});
