import { connect, createServer } from "node:net";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { SYSTEM } from "../../core/caller.js";
import { changesAfter } from "../../core/events/history.js";
import { locateProject } from "../../core/project/locate.js";
import { createTask } from "../../core/tasks/create.js";
import { Workspace } from "../../core/workspace.js";
import { freePort, PASSWORD } from "../../scripts/postgres.js";
import { hostsOf } from "../support/hosts.js";
import { connectTo, freshSchema, runSql } from "../support/postgres.js";
import { scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

const SECRET = /hunter2|s3cret/;

function workspaceAt(url) {
  const workspace = new Workspace(locateProject(url));
  onTestFinished(() => workspace.close());
  return workspace;
}

async function otherProgram({ dbPath }) {
  const other = await connectTo(dbPath);
  onTestFinished(() => other.end());
  return other;
}

const isSomebodyWaiting = async ({ sql }, holder) =>
  (await sql(`SELECT 1 FROM pg_stat_activity WHERE ${holder} = ANY(pg_blocking_pids(pid))`)).length > 0;

describe("writers on two connections", () => {
  test("that finish two blockers at once release the dependent and its children, once", async () => {
    const [one, two] = await hostsOf(["one", "two"]);
    for (let round = 0; round < 15; round++) {
      const blockers = [await one.add("Left"), await two.add("Right")];
      const parent = await one.add("Parent", { blockedBy: blockers });
      const child = await one.add("Child", { parentId: parent });

      const done = await Promise.all([one, two].map(({ client }, at) => client.tasks.done(blockers[at])));
      expect(done.flatMap(({ unblocked }) => unblocked)).toEqual([parent]);
      expect((await one.client.claims.next("w")).task.id).toBe(child);
    }
  });

  test("that each add half of a cycle are not both accepted", async () => {
    const [one, two] = await hostsOf(["one", "two"]);
    for (let round = 0; round < 15; round++) {
      const [left, right] = [await one.add("Left"), await two.add("Right")];
      const links = await Promise.allSettled([
        one.client.tasks.block(left, right),
        two.client.tasks.block(right, left),
      ]);
      expect(links.map(({ reason }) => reason?.code).sort()).toEqual(["cycle", undefined]);
    }
  });

  test("cannot show a later id to a reader while an earlier one has yet to commit", async () => {
    const [one] = await hostsOf(["one"]);
    const [slow, reader] = [workspaceAt(one.dbPath), workspaceAt(one.dbPath)];
    let commit;
    let holder;
    const first = slow.write(SYSTEM, async (db) => {
      await createTask(db, { title: "Slow" });
      holder = (await db.get("SELECT pg_backend_pid() AS pid")).pid;
      await new Promise((resolve) => (commit = resolve));
    });
    await until(() => commit);
    const second = one.add("Quick");
    await until(() => isSomebodyWaiting(one, holder));

    const seen = () => reader.read(SYSTEM, (db) => changesAfter(db, 0, 10));
    expect(await seen()).toEqual([]);
    commit();
    await Promise.all([first, second]);
    expect((await seen()).map(({ content }) => content)).toEqual(["Slow", "Quick"]);
  });
});

describe("with another program in the database", () => {
  test("a claim passes over a task whose row is locked", async () => {
    const [one] = await hostsOf(["one"]);
    const [best, next] = [await one.add("Best", { score: 9 }), await one.add("Next")];
    await (await otherProgram(one)).query(`BEGIN; SELECT 1 FROM tasks WHERE id = '${best}' FOR UPDATE`);
    expect((await one.client.claims.next("w")).task.id).toBe(next);
  });

  test("a write that is the victim of a deadlock is done again", async () => {
    const [one] = await hostsOf(["one"]);
    const ids = [await one.add("Left"), await one.add("Right")];
    const other = await otherProgram(one);
    const touch = (id) => `UPDATE tasks SET score = score + 1 WHERE id = '${id}'`;
    await other.query(`SET deadlock_timeout = '1min'; BEGIN; ${touch(ids[1])}`);

    let tries = 0;
    const writing = workspaceAt(one.dbPath).write(SYSTEM, async (db) => {
      tries++;
      for (const id of ids) await db.run(touch(id));
    });
    await until(() => isSomebodyWaiting(one, other.processID));
    await other.query(`${touch(ids[0])}; COMMIT`);
    await writing;

    expect(tries).toBeGreaterThan(1);
    expect((await one.client.tasks.list()).map(({ score }) => score)).toEqual([2, 2]);
  });
});

test.each([
  ["before", false],
  ["after", true],
])("a write whose connection breaks just %s its commit is made once", async (_, isDelivered) => {
  const [one] = await hostsOf(["one"], { linked: true });
  await one.json("init");
  one.link.breakAt(/NOTIFY.*COMMIT/, isDelivered);

  const { id } = await one.json("add", "Once");
  expect(one.link.sprung).toBe(1);
  expect(await one.client.tasks.list()).toMatchObject([{ id }]);
});

test("a statement that fails undoes its own write, and not those that share its commit", async () => {
  const [one] = await hostsOf(["one"]);
  const workspace = workspaceAt(one.dbPath);
  const results = await Promise.allSettled(
    ["Kept", "", "Also kept"].map((title) =>
      workspace.write(SYSTEM, (db) => createTask(db, { title, labels: ["a"] })),
    ),
  );
  expect(results.map(({ reason }) => reason?.code)).toEqual([undefined, "23514", undefined]);
  expect((await one.client.tasks.list()).map(({ title }) => title)).toEqual(["Kept", "Also kept"]);
});

test("text that PostgreSQL cannot hold as it is comes back whole", async () => {
  const [one] = await hostsOf(["one"]);
  const description = "nul \0, escape \uffff0, quote ' \" \\u0000, mark :name $1, emoji 🦊";
  const id = await one.add("Odd", { description, metadata: { description } });
  expect(await one.task(id)).toMatchObject({ description, metadata: { description } });
  expect((await one.client.messages.send({ channel: "c", content: description })).content).toBe(description);
});

describe("a database that cannot be used is named, without its password", () => {
  const refusal = async (url, ...args) => {
    const { code, stdout, stderr } = await scratchProject().start(args.length ? args : ["list"], {
      env: { TX_DB: url, TX_DEBUG: "1" },
    }).ended;
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).not.toMatch(SECRET);
    return stderr;
  };
  const real = () => inject("postgres");

  test.each([
    ["a wrong password", () => real().replace("s3cret", "s3cret2"), "password authentication failed"],
    ["no password", () => real().replace(/:hunter2[^@]*@/, "@"), "none was given"],
    ["no such database", () => `${real()}x`, 'database "postgresx" does not exist'],
    ["a password that is not escaped", () => real().replace(/hunter2[^@]*/, PASSWORD), "%2F"],
    ["another kind of server", () => real().replace("postgres:", "mysql:"), "begins mysql://"],
    ["a bad schema", () => `${real()}?schema=a;b`, "no name for a schema"],
    ["no TLS", () => `${real()}?sslmode=verify-full`, "does not support SSL"],
  ])("%s", async (_, url, complaint) => {
    expect(await refusal(url())).toContain(complaint);
  });

  test("nothing on the port, which a swarm does not wait for", async () => {
    const url = real().replace(/:\d+\//, `:${await freePort()}/`);
    expect(await refusal(url, "worker", "start", "--exec", "true")).toMatch(
      /cannot reach postgres:.*ECONNREFUSED/,
    );
  });

  test("a misspelt flag", async () => {
    expect(await refusal("", "list", `--dbb=${real()}`)).toContain("--dbb");
  });

  test("a server that is too old", async () => {
    // The real one, with its answer changed on the way.
    const { hostname, port } = new URL(real());
    const relay = createServer((near) => {
      const far = connect(port, hostname).on("error", () => {});
      near.on("error", () => {}).pipe(far);
      far.on("data", (bytes) =>
        near.write(bytes.toString("latin1").replace(/\d\d(\0\0\0.UTF8)/s, "13$1"), "latin1"),
      );
    }).listen(0, "127.0.0.1");
    onTestFinished(() => relay.close());
    await until(() => relay.address());
    expect(await refusal(real().replace(port, relay.address().port))).toMatch(
      /it is PostgreSQL 13\nhint: tx needs 14/,
    );
  });

  test("a schema of another program, or of a newer tx", async () => {
    const foreign = freshSchema(real());
    await runSql(foreign, `CREATE SCHEMA ${foreign.split("=")[1]}; CREATE TABLE tasks (theirs int)`);
    expect(await refusal(foreign)).toContain("was not made by tx");

    const [one] = await hostsOf(["one"]);
    await one.json("init");
    await one.sql("INSERT INTO tx_migrations VALUES (999)");
    expect(await refusal(one.dbPath)).toContain("newer tx");
  });
});
