import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { processTable } from "../../workers/processes/table.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { SHORT_LEASE_MS, scratchProject, untilNote } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

const isLinux = process.platform === "linux";

/** Shell that leaves a process behind in a new session, with no parent, and notes its pid. */
function daemon(options = "") {
  const script = `const c = require("child_process").spawn("/bin/sleep", ["600"], { detached: true, stdio: "ignore", ${options} });
    c.unref(); require("fs").appendFileSync(process.env.NOTES + "/pids", c.pid + "\\n")`;
  return `node -e '${script}'`;
}

/** A supervisor has other shells too, for git. */
function lifelineOf(supervisor) {
  return processTable
    .list()
    .find(
      ({ parent, pid }) => parent === supervisor.pid && processTable.commandLine(pid).includes("tx-lifeline"),
    );
}

describe("when a run ends", () => {
  test.each([
    ["a background job", 'sleep 600 & echo $! >> "$NOTES/pids"'],
    ["a job that ignores SIGTERM", `trap '' TERM; sleep 600 & echo $! >> "$NOTES/pids"`],
    ["a job with an empty environment", 'env -i /bin/sleep 600 > /dev/null 2>&1 & echo $! >> "$NOTES/pids"'],
    ["a double-forked server in a new session", daemon()],
    ...(isLinux
      ? [["a server with an empty environment that holds its stdout", daemon('env: {}, stdio: "inherit"')]]
      : []),
  ])("a successful agent's leftover is gone: %s", async (_, agent) => {
    const project = scratchProject();
    const id = await project.add("Leaves something");
    project.swarm("--exec", agent, "--grace", "200ms");

    await until(async () => (await project.task(id)).status === "done");
    expect(project.notes("pids").map(isAlive)).toEqual([false]);
  });

  test("its processes get SIGTERM and time to act on it", async () => {
    const project = scratchProject();
    await project.add("Tidy");
    const server = `trap 'sleep 0.2; touch tidied; exit' TERM; touch "$NOTES/up"; while :; do sleep 0.05; done`;

    await project.drain("--exec", `(${server}) & ${untilNote("up")}`);
    expect(project.has("tidied")).toBe(true);
  });

  test("a look-alike, and another run's agent, are left alone", async () => {
    const project = scratchProject();
    await project.add("quick");
    await project.add("slow");
    const swarm = project.swarm("-n", "2", "--exec", untilNote("$TX_TASK_TITLE"));
    const [quick, slow] = await project.running(2);
    const lookAlike = project.run("sh", ["-c", untilNote("$TX_TASK_TITLE")], {
      env: { TX_RUN_ID: quick.id, TX_TASK_TITLE: "never" },
    });

    project.note("quick");
    await until(() => swarm.events("run.ended").length === 1);
    expect([isAlive(lookAlike.pid), isAlive(slow.pid)]).toEqual([true, true]);
  });

  test("an agent that prints its result and never exits is a success after the grace period", async () => {
    const project = fakeClaudeProject(
      'process.on("SIGTERM", () => {}); init(); report(); result(); await hang();',
    );
    const id = await project.add("Lingers");

    expect((await project.drain("--grace", "200ms")).code).toBe(0);
    expect(await project.task(id)).toMatchObject({ status: "done", runs: [{ status: "completed" }] });
    expect(isAlive(project.launches()[0].pid)).toBe(false);
  });

  test("an agent that exits while a grandchild holds its stdout is a success", async () => {
    const project = fakeClaudeProject(
      'const c = spawn("sleep", ["600"], { detached: true, stdio: "inherit" }); c.unref(); note("pids", c.pid); init(); report(); result();',
    );
    await project.add("Shares its stdout");

    expect((await project.drain()).code).toBe(0);
    expect(project.notes("pids").map(isAlive)).toEqual([false]);
  });
});

describe("when a supervisor is killed", () => {
  const STUBBORN = `trap '' TERM; ${daemon()}; echo $$ >> "$NOTES/pids"; while :; do sleep 0.1; done`;

  async function doomedSwarm(agent = STUBBORN, ...args) {
    const project = scratchProject();
    const id = await project.add("Interrupted");
    const swarm = project.swarm("--exec", agent, ...args);
    const [run] = await project.running();
    await until(() => project.notes("pids").length === 2);
    return { ...project, id, supervisor: swarm, run };
  }

  test("its agents are gone within ten seconds, though nobody runs tx", async () => {
    const { supervisor, notes } = await doomedSwarm(STUBBORN, "--grace", "1m");
    const lifeline = lifelineOf(supervisor);

    supervisor.child.kill("SIGKILL");
    await until(() => !notes("pids").some(isAlive), 10_000);
    expect(await until(() => !isAlive(lifeline.pid))).toBe(true);
  });

  test("with its lifeline, the old agent is dead before a new one starts, and its late report is refused", async () => {
    const project = await doomedSwarm(STUBBORN, "--grace", "300ms");
    const { supervisor, run, id } = project;
    supervisor.child.kill("SIGSTOP");
    process.kill(lifelineOf(supervisor).pid, "SIGKILL");
    supervisor.child.kill("SIGKILL");
    await supervisor.ended;
    expect(project.notes("pids").map(isAlive)).toEqual([true, true]);
    expect(await project.json("worker", "list")).toMatchObject([{ status: "dead" }]);

    const next = project.swarm("--drain", "--exec", untilNote("go"));
    await until(() => next.events("run.started").length || next.child.exitCode !== null);
    expect(project.notes("pids").map(isAlive), next.stdout + next.stderr).toEqual([false, false]);
    const late = await project.start(["done", id, "--json"], { env: { TX_RUN_ID: run.id } }).ended;
    project.note("go");

    expect([late.code, JSON.parse(late.stderr).error.code]).toEqual([1, "claim_lost"]);
    expect((await next.ended).code).toBe(0);
    expect(await project.task(id)).toMatchObject({
      attempts: 0,
      runs: [{ status: "completed" }, { reason: "orphaned" }],
    });
  });

  test("a swarm that is already running takes its task over, without waiting out the lease", async () => {
    const project = await doomedSwarm(STUBBORN, "--grace", "100ms", "--lease", "1h");
    const other = project.swarm("--drain", "--exec", "true");
    await until(() => other.stdout);

    project.supervisor.child.kill("SIGKILL");
    expect((await other.ended).code).toBe(0);
    expect((await project.task(project.id)).status).toBe("done");
  });

  test("a task that was running at five crashes in a row is parked", async () => {
    const project = scratchProject();
    const id = await project.add("Kills its supervisor");

    for (let crash = 1; crash <= 5; crash++)
      expect((await project.drain("--exec", "kill -9 $PPID")).signal).toBe("SIGKILL");
    await project.drain("--exec", "kill -9 $PPID");

    expect(await project.task(id)).toMatchObject({
      status: "needs_review",
      attempts: 0,
      statusReason: expect.stringContaining("5 supervisor crashes"),
    });
  });
});

test("a supervisor and its agent that are suspended for several leases lose nothing to a second supervisor", async () => {
  const project = scratchProject();
  const id = await project.add("Sleeps");
  const options = ["--drain", "--lease", `${SHORT_LEASE_MS}ms`, "--idle-timeout", "2s", "--timeout", "3s"];
  const first = project.swarm(
    ...options,
    "--exec",
    `until [ -e "$NOTES/go" ]; do echo working; sleep 0.05; done`,
  );
  const [run] = await project.running();
  const second = project.swarm(...options, "--exec", "true");
  await until(() => second.stdout);

  first.child.kill("SIGSTOP");
  process.kill(-run.pid, "SIGSTOP");
  // The length of the suspension is the point: longer than every deadline, and than a round of reconciling.
  await sleep(Math.max(4000, SHORT_LEASE_MS * 3));
  first.child.kill("SIGCONT");
  process.kill(-run.pid, "SIGCONT");
  project.note("go");

  expect([(await first.ended).code, (await second.ended).code]).toEqual([0, 0]);
  expect(await project.task(id)).toMatchObject({
    status: "done",
    attempts: 0,
    runs: [{ id: run.id, status: "completed" }],
  });
});
