import { describe, expect, test } from "vitest";
import { SHORT_LEASE_MS, scratchProject, untilNote } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

const NOTHING = { deadSupervisors: [], orphanedRuns: [], expiredClaims: [], stalledRuns: [] };

/** A project whose only supervisor was killed in the middle of a run. */
async function crashedProject(args = [], options = {}) {
  const project = scratchProject();
  const id = await project.add("Orphan");
  const swarm = project.start(["worker", "start", "--exec", "sleep 600", ...args], options);
  const [run] = await project.running();
  swarm.child.kill("SIGKILL");
  await swarm.ended;
  await until(() => !isAlive(run.pid));
  return { ...project, id, orphan: run };
}

describe("reconcile", () => {
  test("touches neither a healthy worker nor a person's active task", async () => {
    const project = scratchProject();
    const [mine, theirs] = [await project.add("By hand"), await project.add("By a worker")];
    await project.client.tasks.update(mine, { status: "active" });
    const swarm = project.swarm("--drain", "--exec", untilNote("go"));
    await project.running();

    expect(await project.json("coordinator", "reconcile")).toMatchObject(NOTHING);
    project.note("go");

    expect((await swarm.ended).code).toBe(0);
    expect(await project.task(mine)).toMatchObject({ status: "active", runs: [] });
    expect(await project.task(theirs)).toMatchObject({ status: "done", runs: [{ status: "completed" }] });
  });

  test("changes nothing in a dry run, and does each repair once when several run at a time", async () => {
    const project = await crashedProject();
    const lapsed = await project.add("Lapsed");
    await project.client.claims.claim(lapsed, "gone", 0.0001);
    await until(async () => (await project.task(lapsed)).claimedBy === null);

    const expected = {
      orphanedRuns: [project.orphan.id],
      expiredClaims: [lapsed],
      deadSupervisors: [expect.any(String)],
    };
    expect(await project.json("coordinator", "reconcile", "--dry-run")).toMatchObject(expected);
    expect(await project.json("list", "--status", "active")).toHaveLength(2);

    await Promise.all([1, 2, 3].map(() => project.json("coordinator", "reconcile")));
    expect(await project.json("list")).toMatchObject([0, 1].map(() => ({ status: "ready", attempts: 0 })));
    const { events } = await project.client.runs.get(project.orphan.id);
    expect(events.filter(({ eventType }) => eventType === "run.ended")).toHaveLength(1);
    expect(await project.json("coordinator", "reconcile")).toMatchObject(NOTHING);
  });

  test("is not fooled by a stranger that has been given a dead process's pid, and leaves it alone", async () => {
    const project = await crashedProject();
    const stranger = project.run("sleep", ["600"], { detached: true });
    await project.sql(`UPDATE runs SET pid = ${stranger.pid}; UPDATE supervisors SET pid = ${stranger.pid}`);

    expect((await project.json("coordinator", "reconcile")).orphanedRuns).toEqual([project.orphan.id]);
    expect(isAlive(stranger.pid)).toBe(true);
  });

  test("takes over from another host only when its lease has lapsed", async () => {
    const project = await crashedProject(["--lease", "1h"], { env: { TX_HOST: "elsewhere" } });
    expect(await project.json("coordinator", "reconcile")).toMatchObject(NOTHING);

    await project.sql("UPDATE supervisors SET heartbeat_at = heartbeat_at - 3600001");
    expect((await project.json("coordinator", "reconcile")).orphanedRuns).toEqual([project.orphan.id]);
  });

  test("is done by a shell loop's claim once a dead run's lease has lapsed", async () => {
    const project = await crashedProject(["--lease", `${SHORT_LEASE_MS}ms`]);
    expect(await until(() => project.json("ready", "--claim", "loop"))).toMatchObject({
      task: { id: project.id },
    });
  });
});

describe("reaping", () => {
  test("stops a supervised run at once, and spends an attempt", async () => {
    const project = scratchProject();
    const id = await project.add("Silent once");
    const swarm = project.swarm("--drain", "--exec", '[ "$TX_ATTEMPT" = 2 ] || sleep 600');
    const [run] = await project.running();

    expect(await project.json("trace", "stalled")).toEqual([]);
    expect(await project.json("trace", "reap", "--transcript-idle-seconds", "0", "--dry-run")).toMatchObject([
      { status: "running" },
    ]);
    expect(await project.json("trace", "stalled", "--reap", "--transcript-idle-seconds", "0")).toMatchObject([
      { id: run.id, status: "timeout", reason: "stalled" },
    ]);

    expect(isAlive(run.pid)).toBe(false);
    expect((await swarm.ended).code).toBe(0);
    expect(await project.task(id)).toMatchObject({ status: "done", attempts: 1 });
  });

  test("leaves done a task that was completed while its run stalled", async () => {
    const supervised = await crashedProject();
    await supervised.client.tasks.done(supervised.id);
    const recorded = await supervised.add("Run by another program");
    await supervised.client.runs.create({ agent: "mine", taskId: recorded });
    await supervised.client.tasks.done(recorded);

    expect(await supervised.json("trace", "reap", "--transcript-idle-seconds", "0")).toHaveLength(2);
    expect(await supervised.json("list", "--status", "done")).toHaveLength(2);
    expect(await supervised.json("trace", "list", "--status", "running")).toEqual([]);
  });

  test("counts a heartbeat as progress only when output has grown", async () => {
    const { client, json } = scratchProject();
    const { id, lastActivityAt } = await client.runs.create({ agent: "mine" });

    const grown = await json("trace", "heartbeat", id, "--transcript-bytes", "2048", "--delta-bytes", "256");
    const same = await json("trace", "heartbeat", id, "--transcript-bytes", "2048");

    expect(grown.lastActivityAt > lastActivityAt).toBe(true);
    expect(same).toMatchObject({ lastActivityAt: grown.lastActivityAt, transcriptBytes: 2048 });
    expect(same.lastHeartbeatAt > grown.lastHeartbeatAt).toBe(true);
  });
});

test("a detached coordinator recovers crashes and stalls until it is stopped", async () => {
  const project = await crashedProject();
  project.write(".tx/config.toml", '[worker]\nidle_timeout = "100ms"\n');
  const { pid } = await project.json("coordinator", "start", "--detach");
  const recorded = await project.client.runs.create({ agent: "mine" });
  await project.client.runs.heartbeat(recorded.id);

  expect(await project.json("coordinator", "status")).toMatchObject({
    running: true,
    coordinators: [{ pid }],
  });
  await until(async () => (await project.runs()).every(({ status }) => status !== "running"));
  expect((await project.runs()).map(({ reason }) => reason)).toEqual(["orphaned", "stalled"]);

  await project.json("coordinator", "stop");
  await until(() => !isAlive(pid));
  expect((await project.json("coordinator", "status")).running).toBe(false);
});
