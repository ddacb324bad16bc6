import { describe, expect, test } from "vitest";
import { scratchProject, untilNote } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

describe("tx worker start", () => {
  test("runs thirty dependent tasks once each, after their blockers, five at a time", async () => {
    const project = scratchProject();
    const blockers = new Map();
    for (let index = 0; index < 30; index++) {
      const ids = [...blockers.keys()];
      const blockedBy = index < 6 ? [] : [ids[index - 6], ids[(index * 7) % (index - 5)]];
      blockers.set(await project.add(`Task ${index}`, { blockedBy }), blockedBy);
    }
    // No agent ends before five have started.
    const agent = `echo "start $TX_TASK_ID" >> "$NOTES/log"
      until [ "$(grep -c start "$NOTES/log")" -ge 5 ]; do sleep 0.02; done; sleep 0.05
      echo "end $TX_TASK_ID" >> "$NOTES/log"`;

    expect((await project.drain("-n", "5", "--exec", agent)).code).toBe(0);

    const log = project.notes("log");
    let going = 0;
    expect(Math.max(...log.map((line) => (going += line.startsWith("start") ? 1 : -1)))).toBe(5);
    expect(log.toSorted()).toEqual([...blockers.keys()].flatMap((id) => [`start ${id}`, `end ${id}`]).sort());
    for (const [id, blockedBy] of blockers) {
      for (const blocker of blockedBy)
        expect(log.indexOf(`end ${blocker}`)).toBeLessThan(log.indexOf(`start ${id}`));
    }
  });

  test("finishes a task whose agent reads stdin to its end while tx's own stdin is open", async () => {
    const project = scratchProject();
    const parent = await project.add("Epic");
    await project.client.tasks.setGroupContext(parent, "Use tabs.");
    const blocker = await project.add("Schema");
    await project.client.tasks.done(blocker, { summary: "The table is called users." });
    const description = "long ".repeat(100_000);
    const id = await project.add("Reader", { description, parentId: parent, blockedBy: [blocker] });

    expect((await project.drain("--exec", "cat > prompt")).code).toBe(0);

    const prompt = project.read("prompt");
    for (const part of [`${id}: Reader`, description, "Use tabs.", "The table is called users."])
      expect(prompt).toContain(part);
    expect(project.read(`.tx/${(await project.runs(id))[0].promptPath}`)).toBe(prompt);
  });

  test("gives an agent its run and this tx, and task text only as text", async () => {
    const project = scratchProject({
      env: { CLAUDECODE: "1", CODEX_SANDBOX: "seatbelt", CLAUDE_CODE_USE_BEDROCK: "1" },
    });
    const title = `$(touch pwned); \`touch pwned\` "'`;
    const id = await project.add(title);

    await project.drain(
      "--exec",
      `node -p "JSON.stringify(process.env)" > env; tx show "$TX_TASK_ID" --json > shown; printf '[%s]' > args`,
      "--",
      "a b",
      "$HOME",
    );

    const [run] = await project.runs(id);
    const env = JSON.parse(project.read("env"));
    expect(env).toMatchObject({
      TX_DB: project.dbPath.replace(/:[^:/]+@/, "@"),
      TX_TASK_ID: id,
      TX_TASK_TITLE: title,
      TX_RUN_ID: run.id,
      TX_WORKER_ID: run.workerId,
      TX_ATTEMPT: "1",
      TX_PROMPT_FILE: `${project.dir}/.tx/${run.promptPath}`,
      CLAUDE_CODE_USE_BEDROCK: "1",
    });
    expect([env.CLAUDECODE, env.CODEX_SANDBOX, project.has("pwned")]).toEqual([undefined, undefined, false]);
    expect(JSON.parse(project.read("shown"))).toMatchObject({ status: "active", claimedBy: run.workerId });
    expect(project.read("args")).toBe("[a b][$HOME]");
  });

  test("kills an agent that goes silent and ignores SIGTERM, records it as stalled, and retries", async () => {
    const project = scratchProject();
    const id = await project.add("Hangs once");
    const agent = `if [ "$TX_ATTEMPT" = 1 ]; then trap '' TERM; echo $$ > pid; echo hello; while :; do sleep 1; done; fi; cat > prompt`;

    expect((await project.drain("--exec", agent, "--idle-timeout", "1s", "--grace", "200ms")).code).toBe(0);

    expect(await project.runs(id)).toMatchObject([
      { status: "timeout", reason: "stalled", transcriptBytes: 6, lastHeartbeatAt: expect.any(String) },
      { status: "completed", attempt: 2 },
    ]);
    expect(isAlive(project.read("pid"))).toBe(false);
    expect(project.read("prompt")).toContain("stalled: no progress for 1s");
  });

  test("takes a report of done as evidence only", async () => {
    const project = scratchProject();
    const id = await project.add("Reports, then fails");

    const { code } = await project.drain(
      "--max-attempts",
      "1",
      "--exec",
      'tx done "$TX_TASK_ID" --human --json > reply; exit 4',
    );

    expect(code).toBe(1);
    expect(JSON.parse(project.read("reply"))).toMatchObject({ reported: true, task: { status: "active" } });
    expect(await project.task(id)).toMatchObject({
      status: "needs_review",
      runs: [{ reason: "exit", exitCode: 4 }],
    });
  });

  test("uses profiles from the config, where a task's own agent wins and flags win", async () => {
    const project = scratchProject();
    project.write(
      ".tx/config.toml",
      `[worker]
      agent = "by-file"
      workers = 4
      max_attempts = 1
      [agents.by-file]
      command = "sh"
      args = ["-c", 'cp "$0" "$OUT"']
      prompt = "file"
      env = { OUT = "from-file" }
      [agents.by-arg]
      command = "sh"
      args = ["-c", 'printf %s "$0" > from-arg']
      prompt = "arg"`,
    );
    await project.add("Usual");
    await project.add("Special", { agent: "by-arg" });
    const lost = await project.add("Lost", { agent: "codex" });

    const { code, events } = await project.drain("-n", "2");

    expect([code, events("swarm.started")[0].workers]).toEqual([1, 2]);
    expect([project.read("from-file"), project.read("from-arg")]).toEqual([
      expect.stringContaining("Usual"),
      expect.stringContaining("Special"),
    ]);
    expect(await project.task(lost)).toMatchObject({
      status: "needs_review",
      attempts: 0,
      statusReason: expect.stringContaining("codex is not installed"),
    });
  });

  test("prints a line for each thing that happens, then what failed and what to run next", async () => {
    const project = scratchProject();
    const good = await project.add("Good\x1b[2J", { score: 1 });
    const bad = await project.add("Bad");
    const agent = `[ "$TX_TASK_TITLE" != Bad ] || { printf 'it \\033[31mbroke\\n' >&2; exit 3; }`;

    const { code, stdout, stderr } = await project.tx(
      "worker",
      "start",
      "--drain",
      "--max-attempts",
      "2",
      "--retry-delay",
      "1ms",
      "--exec",
      agent,
    );

    expect(code).toBe(1);
    expect(
      stderr
        .match(/^\S+ (start|done|retry|failed) +\S+/gm)
        .map((line) => line.split(/ +/).slice(1).join(" ")),
    ).toEqual([
      `start ${good}`,
      `done ${good}`,
      `start ${bad}`,
      `retry ${bad}`,
      `start ${bad}`,
      `failed ${bad}`,
    ]);
    const last = (await project.runs(bad)).at(-1);
    for (const part of ["1 done, 1 failed", "exited with code 3: it", `tx retry ${bad}`])
      expect(stdout).toContain(part);
    expect(stdout + stderr).not.toContain("\x1b");
    expect(
      project
        .read(".tx/logs/supervisor.log")
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ).toContainEqual(expect.objectContaining({ level: 40, type: "run.ended", runId: last.id }));
  });

  test("carries on when its reader goes away", async () => {
    const project = scratchProject();
    const id = await project.add("One");
    const swarm = project.swarm("--drain", "--exec", untilNote("go"));
    await until(() => swarm.stdout);

    swarm.child.stdout.destroy();
    project.note("go");

    expect(await swarm.ended).toMatchObject({ code: 0, stderr: "" });
    expect((await project.task(id)).status).toBe("done");
  });
});

describe("steering a swarm", () => {
  async function busySwarm(...args) {
    const project = scratchProject();
    const ids = [await project.add("First"), await project.add("Second"), await project.add("Third")];
    const swarm = project.swarm("--exec", untilNote("go"), ...args);
    const [run] = await project.running();
    const statuses = async () => Promise.all(ids.map(async (id) => (await project.task(id)).status));
    return { ...project, ids, swarm, run, statuses };
  }

  test.each([
    ["the first Ctrl-C", ({ swarm }) => swarm.child.kill("SIGINT")],
    ["tx worker stop", ({ json }) => json("worker", "stop")],
  ])("%s lets the running task finish", async (_, ask) => {
    const project = await busySwarm();
    await ask(project);
    await until(() => project.swarm.stdout.includes("waiting for 1 run"));
    project.note("go");

    expect((await project.swarm.ended).code).toBe(0);
    expect(await project.statuses()).toEqual(["done", "backlog", "backlog"]);
  });

  test.each([
    ["SIGTERM", ({ swarm }) => swarm.child.kill("SIGTERM")],
    ["SIGHUP", ({ swarm }) => swarm.child.kill("SIGHUP")],
    ["tx worker stop --now", ({ json }) => json("worker", "stop", "--now")],
    [
      "the second Ctrl-C",
      async ({ swarm }) => {
        swarm.child.kill("SIGINT");
        await until(() => swarm.stdout.includes("Ctrl-C again"));
        swarm.child.kill("SIGINT");
      },
    ],
  ])("%s stops the agent and returns its task", async (_, ask) => {
    const project = await busySwarm();
    await ask(project);

    expect((await project.swarm.ended).code).toBe(0);
    expect(isAlive(project.run.pid)).toBe(false);
    expect(await project.task(project.ids[0])).toMatchObject({
      status: "ready",
      attempts: 0,
      claimedBy: null,
      runs: [{ reason: "stopped" }],
    });
    expect(await project.json("worker", "list")).toEqual([]);
  });

  test("pause, resume and scale change what is launched", async () => {
    const project = await busySwarm("--drain");
    await project.json("worker", "scale", "2");
    await project.running(2);
    expect(await project.json("worker", "list")).toMatchObject(
      project.ids.slice(0, 2).map((taskId) => ({ status: "busy", taskId })),
    );

    await project.json("worker", "pause");
    project.note("go");
    await until(() => project.swarm.events("run.ended").length === 2);
    expect(await project.json("worker", "status")).toMatchObject({
      workers: [{ status: "paused" }, { status: "paused" }],
      tasks: { done: 2, backlog: 1 },
    });

    await project.json("worker", "resume");
    expect((await project.swarm.ended).code).toBe(0);
    expect(await project.statuses()).toEqual(["done", "done", "done"]);
  });

  test("tx run cancel ends the agent, and leaves its task for a person", async () => {
    const project = await busySwarm();

    expect(await project.json("run", "cancel", project.run.id, "--reason", "wrong idea")).toMatchObject({
      status: "cancelled",
    });
    expect(isAlive(project.run.pid)).toBe(false);
    expect(await project.task(project.ids[0])).toMatchObject({
      status: "needs_review",
      statusReason: expect.stringContaining("wrong idea"),
    });
    expect((await project.tx("status")).stdout).toContain("its run was cancelled: wrong idea");
  });

  test("--detach returns once the swarm has started, or with the reason that it could not", async () => {
    const project = scratchProject();
    const id = await project.add("In the background");
    expect(await project.tx("worker", "start", "--detach")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no agent is installed"),
    });

    const { pid } = await project.json("worker", "start", "--detach", "--exec", "true");
    await until(async () => (await project.task(id)).status === "done");
    expect(isAlive(pid)).toBe(true);

    expect(await project.json("worker", "stop")).toMatchObject([{ pid, status: "stopped" }]);
    await until(() => !isAlive(pid));
  });

  test("a run cannot start a swarm of its own", async () => {
    const project = scratchProject();
    await project.add("Ambitious");
    await project.drain("--max-attempts", "1", "--exec", "tx worker start --exec true");
    expect((await project.runs())[0].errorMessage).toContain("a run may not start a swarm");
  });
});
