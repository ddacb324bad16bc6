import { describe, expect, test } from "vitest";
import { findCommand } from "../../cli/all-commands.js";
import { NAMES } from "../../cli/registry.js";
import { CLI, scratchProject } from "../support/project.js";

const ids = (tasks) => tasks.map(({ id }) => id);

describe("the task commands", () => {
  test("give the documented JSON", async () => {
    const { json } = scratchProject();
    const epic = await json("add", "Epic");
    const first = await json(
      "add",
      "First",
      "-d",
      "Text",
      "-s",
      "-2.5",
      "-p",
      epic.id,
      "--label",
      "a,b",
      "--label",
      "c",
      "--metadata",
      '{"k":1}',
    );
    const second = await json(
      "add",
      "Second",
      "--blocked-by",
      first.id,
      "--verify",
      "true",
      "--agent",
      "codex",
    );
    expect(first).toMatchObject({
      description: "Text",
      score: -2.5,
      parentId: epic.id,
      labels: ["a", "b", "c"],
      metadata: { k: 1 },
    });
    expect(second).toMatchObject({ blockedBy: [first.id], isReady: false, verify: "true", agent: "codex" });

    const lists = [
      ["children", epic.id],
      ["blockers", second.id],
      ["blocking", first.id],
      ["path", first.id],
      ["ready", "--label", "a"],
      ["list", "--search", "SEC"],
    ];
    expect((await Promise.all(lists.map((args) => json(...args)))).map(ids)).toEqual([
      [first.id],
      [first.id],
      [second.id],
      [epic.id, first.id],
      [first.id],
      [second.id],
    ]);
    expect(await json("tree")).toMatchObject([
      { id: epic.id, childTasks: [{ id: first.id, childTasks: [] }] },
      { id: second.id },
    ]);
    expect(await json("why", second.id)).toMatchObject({
      runnable: false,
      reasons: [{ taskId: first.id }, { code: "runnable" }],
    });
    expect(await json("score", first.id, "7")).toMatchObject({ score: 7 });
    expect(await json("label", "unassign", first.id, "b")).toMatchObject({ labels: ["a", "c"] });
    expect(await json("label", "list")).toEqual([
      { name: "a", count: 1 },
      { name: "c", count: 1 },
    ]);
    expect(await json("dep", "unblock", second.id, first.id)).toMatchObject({
      success: true,
      task: { blockedBy: [] },
    });
    expect(await json("block", second.id, first.id)).toMatchObject({
      success: true,
      task: { blockedBy: [first.id] },
    });

    expect(await json("done", first.id)).toEqual({
      task: expect.objectContaining({ status: "done" }),
      unblocked: [second.id],
    });
    expect(
      await json("update", second.id, "--title", "Renamed", "--status", "planning", "--agent", ""),
    ).toMatchObject({ title: "Renamed", status: "planning", agent: null });
    expect(await json("reset", first.id)).toMatchObject({ status: "ready", completedAt: null });
    expect(await json("delete", epic.id, "--cascade")).toMatchObject({ id: epic.id });
    expect(await json("show", second.id)).toMatchObject({ isReady: true, runs: [] });
  });

  test("claim as the loops in the manual expect", async () => {
    const { json, tx, add } = scratchProject();
    const id = await add("Only");

    expect(await tx("claim", "--next")).toMatchObject({ code: 0, stdout: `${id}\n` });
    expect(await tx("claim", "--next", "w")).toMatchObject({ code: 2, stdout: "" });
    expect(await json("ready", "--claim", "w")).toBeNull();

    await json("reset", id);
    const { claim } = await json("ready", "--limit", "1", "--claim", "w", "--lease", "5");
    expect(Date.parse(claim.leaseExpiresAt) - Date.parse(claim.claimedAt)).toBe(300_000);
    expect(await json("claim:renew", id, "w")).toMatchObject({ renewedCount: 1 });
    expect(await json("claim", "release", id, "w")).toMatchObject({ status: "released" });
    expect(await json("claim", id, "other")).toMatchObject({ taskId: id, workerId: "other" });
  });

  test("read a text argument of - from stdin", async () => {
    const { start, add, task } = scratchProject();
    const id = await add("One");
    await start(["group-context", "set", id, "-"], { input: "line one\r\nline two\r\n" }).ended;
    expect((await task(id)).groupContext).toBe("line one\nline two");
  });
});

describe("bad input gets one message with a hint, and writes nothing", () => {
  test.each([
    [["show", "tx-nope"], 2, "task tx-nope not found", "tx list"],
    [["trace", "show", "run-nope"], 2, "run run-nope not found", "tx trace list"],
    [["add", "  "], 1, "title must not be empty", "name the work"],
    [["add", "x", "--score", "high"], 1, 'score must be a number, not "high"', "higher runs first"],
    [["add", "x", "--score", ""], 1, "score must be a number", "higher runs first"],
    [["add", "x", "--score", "1e999"], 1, "score must be a number", "higher runs first"],
    [["add", "x", "--metadata", "[1]"], 1, "metadata must be a JSON object", "ticket"],
    [["add", "x", "--metadata", "{"], 1, "--metadata is not valid JSON", "key"],
    [["add", "two", "words"], 1, "too many arguments", "quotes"],
    [["add"], 1, "missing required argument 'title'", "usage: tx add"],
    [["list", "--status", "open"], 1, "status must be one of backlog", "statuses"],
    [["list", "--stauts", "done"], 1, "unknown option '--stauts'", "--status"],
    [["raedy"], 1, 'unknown command "raedy"', "tx ready"],
    [["worker", "strat"], 1, 'unknown command "worker strat"', "tx worker start"],
    [["worker", "start", "-n", "0"], 1, "--workers must be a whole number", "--help"],
    [["worker", "start", "--timeout", "90"], 1, "--timeout must be a duration", "--help"],
    [["worker", "start", "--agent", "claude"], 1, "claude is not installed", "npm install"],
    [["worker", "start", "--agent", "cluade"], 1, 'unknown agent "cluade"', "claude"],
    [
      ["worker", "start", "--exec", "no-such-program --flag"],
      1,
      "`no-such-program` was not found",
      "/bin/sh",
    ],
    [["worker", "start", "--exec", "echo 'open"], 1, "not valid shell", "quotes"],
    [["worker", "start", "--exec", "true", "--agent", "codex"], 1, "both an agent and a command", "choose"],
    [["worker", "pause"], 2, "no swarm is running", "tx worker start"],
  ])("tx %j", async (args, exitCode, message, hint) => {
    const { tx, add, client } = scratchProject();
    await add("Untouched");
    const before = await client.tasks.list();

    const [text, json] = await Promise.all([tx(...args), tx(...args, "--json")]);

    const { error } = JSON.parse(json.stderr);
    expect(error).toEqual({
      code: expect.any(String),
      message: expect.stringContaining(message),
      hint: expect.stringContaining(hint),
    });
    expect(text).toMatchObject({
      code: exitCode,
      stdout: "",
      stderr: `error: ${error.message}\nhint: ${error.hint}\n`,
    });
    expect([json.code, json.stdout, await client.tasks.list()]).toEqual([exitCode, "", before]);
  });

  test.each([
    ['[worker]\nidle_timout = "1m"', "unknown key worker.idle_timout", "idle_timeout"],
    ["[workers]\nworkers = 2", "unknown key workers", "worker"],
    ['[agents.mine]\ncomand = "x"', "unknown key agents.mine.comand", "command"],
    ['[agents.mine]\nformat = "xml"', "must be one of claude, codex, ", "correct"],
    ["[worker]\ntimeout = 90", "worker.timeout in .tx/config.toml must be a duration", "correct"],
    ["[worker]\ntimeout = 2h", "not valid TOML at line 2", "quotes"],
  ])("the config %j", async (config, message, hint) => {
    const { write, drain } = scratchProject();
    write(".tx/config.toml", config);
    const { code, stderr } = await drain("--exec", "true");
    expect([code, JSON.parse(stderr).error]).toEqual([
      1,
      {
        code: "invalid_config",
        message: expect.stringContaining(message),
        hint: expect.stringContaining(hint),
      },
    ]);
  });
});

test.each([
  ["UTF-8 with a mark and CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["Windows-1252", (text) => Buffer.from(text.replace("€", "\x80"), "latin1")],
])("a config saved as %s is read", async (_, encode) => {
  const { write, read, add, drain } = scratchProject();
  write(".tx/config.toml", encode('[worker]\nexec = "echo café € > out"\n'));
  await add("One");
  await drain();
  expect(read("out")).toBe("café €\n");
});

describe("output", () => {
  const NASTY = "\x1b]0;owned\x07\x1b[2J\x9b\r\u202e";

  test("never holds a control character from a task or an agent, while JSON keeps its value", async () => {
    const project = scratchProject();
    const id = await project.add(`Title ${NASTY} end`, { description: NASTY, metadata: { key: NASTY } });
    await project.drain(
      "--max-attempts",
      "1",
      "--exec",
      'echo "$TX_TASK_TITLE"; echo "$TX_TASK_TITLE" >&2; exit 1',
    );
    const [run] = await project.runs(id);
    const views = [
      ["list"],
      ["show", id],
      ["show", id, "--json"],
      ["show", NASTY],
      ["tree"],
      ["why", id],
      ["status"],
      ["usage"],
      ["trace", "list"],
      ["trace", "errors"],
      ["trace", "show", run.id, "--full"],
      ["trace", "transcript", run.id],
      ["trace", "stderr", run.id],
    ];

    for (const { stdout, stderr } of await Promise.all(views.map((args) => project.tx(...args)))) {
      expect(stdout + stderr).toContain("\\u001b");
      expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}|\u202e/u);
    }
    expect((await project.json("show", id)).description).toBe(NASTY);
    expect((await project.tx("trace", "stderr", run.id, "--raw")).stdout).toContain(NASTY);
  });

  test("piped into head is quiet", async () => {
    const project = scratchProject();
    await project.add("Long", { description: "line\n".repeat(200_000) });
    const piped = await project.run("sh", ["-c", '(node "$0" show tx-; echo "exit $?" >&2) | head -n 1', CLI])
      .ended;
    expect(piped).toMatchObject({ stdout: expect.stringContaining("Long"), stderr: "exit 0\n" });
  });
});

describe("help", () => {
  test("fits about a screen, and names every command or its group", async () => {
    const { stdout } = await scratchProject().tx("--help");
    const lines = stdout.trimEnd().split("\n");
    expect([lines.length <= 40, lines.every((line) => line.length <= 88)]).toEqual([true, true]);
    expect(NAMES.filter((name) => !stdout.split(/[\s,|]+/).includes(name.split(/[ :]/)[0]))).toEqual([]);
  });

  test("is there for every command", async () => {
    const { tx } = scratchProject();
    for (const name of NAMES) expect((await findCommand(name))?.summary, name).toMatch(/\.$/);
    expect(await tx("trace", "--help")).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("heartbeat"),
    });
    expect(await tx("help", "worker", "start")).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("(default: 5m)"),
    });
  });
});
