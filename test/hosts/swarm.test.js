import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { KEPT_BYTES } from "../../core/runs/output.js";
import { startPostgres } from "../../scripts/postgres.js";
import { hostsOf } from "../support/hosts.js";
import { untilNote } from "../support/project.js";
import { startServer } from "../support/server.js";
import { isAlive, until } from "../support/wait.js";

describe("from another host", () => {
  test("a run is cancelled, reaped and stopped through the store", async () => {
    const [here, there] = await hostsOf(["here", "there"]);
    for (const title of ["One", "Two", "Three"]) await here.add(title);
    const swarm = there.swarm("-n", "3", "--retry-delay", "1h", "--exec", "sleep 600");
    const runs = await here.running(3);
    expect(runs.map(({ host }) => host)).toEqual(["there", "there", "there"]);

    expect(await here.json("run", "cancel", runs[0].id)).toMatchObject({ reason: "cancelled" });
    expect(isAlive(runs[0].pid)).toBe(false);
    expect(await here.json("trace", "reap", "--transcript-idle-seconds", "0")).toMatchObject([
      { reason: "stalled" },
      { reason: "stalled" },
    ]);
    await here.json("worker", "stop", "--now");
    expect((await swarm.ended).code).toBe(0);
    expect(runs.map(({ pid }) => isAlive(pid))).toEqual([false, false, false]);
  });

  test("a vanished host's task is taken over, and the process that has its pid here is left alone", async () => {
    const [here, there] = await hostsOf(["here", "there"]);
    const id = await here.add("One");
    const swarm = there.swarm("--lease", "3s", "--exec", "sleep 600");
    const [run] = await here.running();
    swarm.child.kill("SIGSTOP");

    expect((await here.drain("--exec", "true")).code).toBe(0);
    expect(await here.task(id)).toMatchObject({ status: "done", attempts: 0 });
    expect(await here.runs(id)).toMatchObject([{ reason: "orphaned" }, { host: "here" }]);
    expect(isAlive(run.pid)).toBe(true);

    swarm.child.kill("SIGCONT");
    await until(() => !isAlive(run.pid));
  });

  test("a run's output is followed as it comes, and shown by every door", async () => {
    const [here, there] = await hostsOf(["here", "there"]);
    await here.add("Talks", { verify: "echo checked" });
    const swarm = there.swarm(
      "--drain",
      "--exec",
      `echo early; echo complaint >&2; ${untilNote("go")}; echo late`,
    );
    const [{ id }] = await here.running();

    const follower = await until(
      async () =>
        (await here.tx("trace", "transcript", id)).code === 0 &&
        here.start(["trace", "transcript", id, "--follow"]),
    );
    await until(() => follower.stdout === "early\n");
    here.note("go");
    await swarm.ended;

    expect((await follower.ended).stdout).toBe("early\nlate\n");
    expect((await here.tx("trace", "show", id, "--full")).stdout).toMatch(/on there.*early.*late/s);
    const { body } = await (await startServer(here)).request("GET", `/api/runs/${id}`);
    expect(body.logs).toEqual({
      stdout: "early\nlate\n",
      stderr: "complaint\n",
      checks: "$ echo checked\nchecked\n",
    });
  });

  test("only the end of a long output is kept, compressed, until gc", async () => {
    const [here, there] = await hostsOf(["here", "there"]);
    await here.add("Loud");
    await there.drain("--exec", "seq 2000000");
    const [{ id }] = await here.runs();

    const stored =
      "SELECT sum(size) AS size, sum(length(content)) AS packed FROM run_output WHERE file = 'transcript'";
    const [{ size, packed }] = await here.sql(stored);
    expect(Number(size)).toBeLessThanOrEqual(KEPT_BYTES);
    expect(Number(packed)).toBeLessThan(size / 2);

    const [, note, first, ...rest] = (await here.tx("trace", "transcript", id)).stdout.trimEnd().split("\n");
    expect(note).toMatch(/^\[\d+ bytes are only on the host where it ran\]$/);
    expect(Number(first) + rest.length).toBe(2_000_000);

    await here.json("gc", "--older-than", "0");
    expect(await here.sql("SELECT 1 FROM run_output")).toEqual([]);
  });
});

describe("a host that loses the database", () => {
  test("has its agents gone before its lease lapses, even those that ignore SIGTERM, and then goes on", async () => {
    const [one] = await hostsOf(["one"], { linked: true });
    const id = await one.add("One");
    const agent = `trap '' TERM; ${untilNote("go")}`;
    const swarm = one.swarm("--drain", "--lease", "8s", "--grace", "1m", "--exec", agent);
    const [run] = await one.running();

    one.link.cut();
    await until(() => !isAlive(run.pid));
    const [{ lease_expires_at: lapsesAt }] = await one.sql("SELECT lease_expires_at FROM claims");
    expect(Date.now()).toBeLessThan(Number(lapsesAt));

    one.note("go");
    one.link.mend();
    expect((await swarm.ended).code).toBe(0);
    expect(await one.task(id)).toMatchObject({ status: "done", attempts: 0 });
    expect((await one.runs(id)).map(({ reason }) => reason)).toEqual(["disconnected", "succeeded"]);
  });

  test("for a moment loses nothing, nor does an agent that reports meanwhile", async () => {
    const server = await startPostgres();
    onTestFinished(server.close);
    const [one] = await hostsOf(["one"], { url: server.url });
    const first = await one.add("First");
    const second = await one.add("Second", { blockedBy: [first] });
    const agent = `${untilNote("go")}; echo reporting >> "$NOTES/log"; tx done --summary kept`;
    const swarm = one.swarm("--drain", "--exec", agent);
    await one.running();

    await server.stop();
    one.note("go");
    await until(() => one.notes("log").length > 0);
    await server.start();

    expect((await swarm.ended).code).toBe(0);
    for (const id of [first, second])
      expect(await one.task(id)).toMatchObject({
        status: "done",
        summary: "kept",
        runs: [{ status: "completed" }],
      });
  });
});

test("the password is in no command line, environment, file or event of a swarm", async () => {
  const [one] = await hostsOf(["one"]);
  const id = await one.add("Curious");
  const agent = `env; tx show "$TX_TASK_ID" && ${untilNote("go")}`;
  const args = ["worker", "start", "--detach", "--db", one.dbPath, "--exec", agent];
  const started = await one.start(args, { env: { TX_DB: "" } }).ended;
  const [run] = await one.running();

  const commandLines = execFileSync("ps", ["-A", "-ww", "-o", "args"], { encoding: "utf8" }).split("\n");
  one.note("go");
  await until(async () => (await one.task(id)).status === "done");
  await one.json("worker", "stop");

  const files = ["runs", "logs"].flatMap((folder) =>
    readdirSync(`${one.dir}/.tx/${folder}`).map((name) => one.read(`.tx/${folder}/${name}`)),
  );
  const shown = JSON.stringify([
    started.stdout,
    await one.json("trace", "show", run.id),
    await one.json("init"),
    files,
  ]);
  expect(shown).toContain("TX_DB=postgres://tx@127.0.0.1");
  expect(shown).not.toContain("s3cret");
  expect(
    commandLines.filter((line) => line.includes(new URL(one.dbPath).search) && line.includes("s3cret")),
  ).toEqual([]);
  await until(() => !readdirSync(one.env.TMPDIR).some((name) => name.startsWith("tx-secret")));
});
