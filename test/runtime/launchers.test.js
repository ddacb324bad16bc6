import { mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { ptyLauncher } from "../../workers/launchers/pty.js";
import { processTable, stateOf } from "../../workers/processes/table.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject } from "../support/git-project.js";
import { installationWithout, scratchProject, untilNote } from "../support/project.js";
import { txInTerminal } from "../support/terminal.js";
import { until } from "../support/wait.js";

/** Shell that leaves a process behind in a session of its own, deaf to a hang-up, and notes its pid and its own. */
const LEAVE_STRAY = `setsid sh -c 'trap "" HUP; echo $$ >> "$NOTES/pids"; exec sleep 600' & until [ -s "$NOTES/pids" ]; do sleep 0.02; done; echo $$ >> "$NOTES/pids"`;

const noted = (project) =>
  until(
    () =>
      project.notes("pids").length === 2 &&
      project.notes("pids").map((pid) => processTable.find(Number(pid))),
  );
const tmuxFolders = (project) => readdirSync(project.env.TMPDIR).filter((name) => name.startsWith("tx-sup-"));
const tmuxServers = (supervisorId) =>
  processTable.marked(
    processTable.list().filter(({ state }) => state !== "zombie"),
    { tag: `TX_OWNER_${supervisorId.slice(4)}=`, outputs: [] },
  );

describe.each(["headless", "pty", "tmux"])("in the mode %s", (mode) => {
  const start = (project, script, ...args) =>
    project.swarm("--mode", mode, "--grace", "300ms", "--exec", script, ...args);
  const drain = (project, script, ...args) =>
    start(project, script, "--drain", "--max-attempts", "1", ...args).ended;
  // tmux closes a pane as soon as its process has gone, though the kernel may hold more of its output.
  const linger = mode === "tmux" ? "; sleep 1" : "";

  test("work is done with the run's environment, captured to the last line, checked and landed", async () => {
    const project = gitProject(undefined, { name: "it's 100% #{odd}; $dir", env: { ODD: "a 'b'\n$c;" } });
    const id = await project.add("Title with 'quotes' and $(this);", { verify: "test -s out" });
    const script = `printf '%s|%s|' "$TX_TASK_TITLE" "$ODD" > out; [ -t 0 ] && [ -t 1 ] && printf tty >> out; head -1 "$TX_PROMPT_FILE"; seq 3000; printf 'the end'`;

    expect((await drain(project, script + linger)).code).toBe(0);

    expect(project.read("out")).toBe(
      `Title with 'quotes' and $(this);|a 'b'\n$c;|${mode === "headless" ? "" : "tty"}`,
    );
    const [run] = await project.runs(id);
    const lines = (await project.client.runs.transcript(run.id)).map(({ content }) => content);
    expect([run.mode, lines.length, lines[0], lines.at(-1)]).toEqual([
      mode,
      3002,
      expect.stringContaining(`# Task ${id}`),
      "the end",
    ]);
  });

  test("an exit code or a signal is the cause of a failure, with the last words", async () => {
    const project = scratchProject();
    const ids = [await project.add("exit 3"), await project.add("kill -9 $$")];

    await drain(project, `echo it broke${linger}; eval "$TX_TASK_TITLE"`, "-n", "2");

    const causes = await Promise.all(ids.map(async (id) => (await project.runs(id))[0].errorMessage));
    expect(causes).toEqual(["exited with code 3: it broke", "was killed by SIGKILL: it broke"]);
  });

  test("silence is a stall, and steady output is not", async () => {
    const project = scratchProject();
    const ids = [
      await project.add("sleep 600"),
      await project.add("for n in $(seq 40); do echo $n; sleep 0.1; done"),
    ];

    await drain(project, 'eval "$TX_TASK_TITLE"', "-n", "2", "--idle-timeout", "2500ms");

    expect(await Promise.all(ids.map(async (id) => (await project.runs(id))[0].reason))).toEqual([
      "stalled",
      "succeeded",
    ]);
  });

  test("a cancelled run is fenced, and all that it started is ended", async () => {
    const project = scratchProject();
    const id = await project.add("Linger");
    const swarm = start(project, `${LEAVE_STRAY}; echo working; sleep 600`, "--drain");
    const processes = await noted(project);
    const [run] = await project.running();
    await until(async () => (await project.runs(id))[0].activity === "working");

    await project.json("run", "cancel", run.id);

    expect(processes.map(stateOf)).toEqual(["gone", "gone"]);
    expect((await project.start(["done", id], { env: { TX_RUN_ID: run.id } }).ended).stderr).toContain(
      "has lost its claim",
    );
    await swarm.ended;
  });

  test.each(["SIGTERM", "SIGKILL"])(
    "after the supervisor's %s, no agent, tmux server or socket is left",
    async (signal) => {
      const project = scratchProject();
      await project.add("Linger");
      const swarm = start(project, `${LEAVE_STRAY}; trap "" HUP; sleep 600`);
      const processes = await noted(project);
      const { supervisorId } = await until(() => swarm.events("swarm.started")[0]);
      expect(tmuxFolders(project)).toHaveLength(mode === "tmux" ? 1 : 0);

      swarm.child.kill(signal);
      await swarm.ended;

      const isClean = () =>
        processes.every((one) => stateOf(one) === "gone") &&
        tmuxServers(supervisorId).length + tmuxFolders(project).length === 0;
      expect(signal === "SIGKILL" ? await until(isClean) : isClean()).toBe(true);
    },
  );

  test("attach follows a run to its end, and peek shows it meanwhile", async () => {
    const project = scratchProject();
    const id = await project.add("Talk");
    start(project, `echo first; ${untilNote("go")}; echo second${linger}`, "--drain");
    await project.running();

    await until(async () => (await project.tx("run", "peek", id)).stdout.match(/first$/m));
    const following = project.start(["run", "attach", id]);
    await until(() => following.stdout.includes("first"));
    project.note("go");

    expect((await following.ended).stdout).toMatch(/first\n.*second\nrun-\w+ completed in/);
  });
});

describe.each(["pty", "tmux"])("in a %s terminal", (mode) => {
  async function running(script, ...args) {
    const project = scratchProject();
    const id = await project.add("Listen");
    const swarm = project.swarm("--mode", mode, "--drain", "--max-attempts", "1", "--exec", script, ...args);
    const [run] = await project.running();
    return { ...project, id, swarm, runId: run.id };
  }

  /** The script is a profile's, so its prompt is typed. */
  async function conversing(...script) {
    const project = scratchProject();
    project.write(
      ".tx/config.toml",
      `[agents.repl]\ncommand = "sh"\nargs = ${JSON.stringify(["-c", ...script])}`,
    );
    const id = await project.add("Converse");
    const swarm = project.swarm("--mode", mode, "--agent", "repl", "--drain");
    return { ...project, id, swarm };
  }

  test("a spinner with a clock is not progress, even on two lines", async () => {
    const spinner = `n=0; while :; do for c in - / '|' +; do n=$((n+1)); printf '\\r%s Thinking (%ss)\\nplease wait\\033[A' "$c" $((n%10)); sleep 0.05; done; done`;
    const { swarm, runs } = await running(spinner, "--idle-timeout", "1s");
    await swarm.ended;
    expect((await runs())[0].reason).toBe("stalled");
  });

  test("text arrives literally and once, at an agent that is busy, and not at all at one that is dead", async () => {
    const text = `Enter C-c Escape; 'single' "double" $HOME \\ #{pane_id} é漢🎉\n-t second line;`;
    const project = await running(`${untilNote("go")}; head -4 > heard`);

    expect(await project.json("run", "say", project.runId, text)).toMatchObject({ delivery: "typed" });
    await project.client.runs.say(project.runId, "no \x03 or \x1b[201~ keys");
    expect((await project.tx("run", "say", project.runId, "x".repeat(5000))).stderr).toContain(
      "takes lines of at most",
    );
    await project.json("run", "say", project.runId, "--keys", "y,Space,1,enter");
    project.note("go");
    await project.swarm.ended;

    expect(project.read("heard")).toBe(`${text}\nno \\u0003 or \\u001b[201~ keys\ny 1\n`);
    expect(await project.tx("run", "say", project.runId, "Too late")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("not delivered"),
    });
  });

  test.each([
    ["at once", 0],
    ["after a slow start", 2500],
  ])(
    "a program that asks for pastes %s gets its prompt as one, and what is said as another",
    async (_, ms) => {
      const repl = `for (const end = Date.now() + ${ms}; Date.now() < end; );
      process.stdin.setRawMode(true).setEncoding("utf8"); console.log("\\x1b[?2004h"); let all = "";
      process.stdin.on("data", (part) => { all += part; if (all.split("\\r").length > 2) { fs.writeFileSync("heard", all); process.exit(); } });`;
      const { id, swarm, ...project } = await conversing('node -e "$0"; exit', repl);
      await project.running();

      const long = `one\n${"é".repeat(9000)}`;
      await project.client.runs.say(id, long);
      await swarm.ended;

      const [prompt, said] = project.read("heard").split("\r");
      const opening = `\x1b[200~# Task ${id}: Converse\n`;
      expect([prompt.slice(0, opening.length), prompt.slice(-6)]).toEqual([opening, "\x1b[201~"]);
      expect(said).toBe(`\x1b[200~${long}\x1b[201~`);
    },
  );

  test.each([
    ["waits without a word", ""],
    ["never rests", "nice sh -c 'while :; do :; done' &"],
  ])("a program that %s has its prompt typed", async (_, beside) => {
    const { id, swarm, read } = await conversing(`${beside} head -1 > heard`);
    await swarm.ended;
    expect(read("heard")).toBe(`# Task ${id}: Converse\n`);
  });

  test("peek shows the screen as it is drawn", async () => {
    const { client, runId } = await running(`printf 'old\\033[2J\\033[3;5H\\033[31mnew'; sleep 600`);
    expect(await until(async () => (await client.runs.peek(runId)).screen)).toBe("\n\n    new");
  });
});

test.each([
  ["pastes", "\\033[?2004h", (terminal) => terminal.paste("a"), "\x1b[200~a\x1b[201~"],
  ["arrows", "\\033[?1h", (terminal) => terminal.press("Up"), "\x1bOA"],
])(
  "a pty sends %s as the program has asked, from the instant that is in its file",
  async (_, asking, send, sent) => {
    const project = scratchProject();
    const stdout = join(project.base, "tty");
    const { terminal, exited } = ptyLauncher.launch("listener", {
      program: "sh",
      args: ["-c", `printf '${asking}'; head -1 > heard`],
      cwd: project.dir,
      env: project.env,
      stdout,
    });

    while (statSync(stdout).size === 0) await nextTurn();
    await send(terminal);
    await terminal.press("Enter");
    await exited;
    await terminal.close();

    expect(project.read("heard")).toBe(`${sent}\n`);
  },
);

test("what was said to a run whose supervisor has died is not delivered, then or later", async () => {
  const project = scratchProject();
  await project.add("Listen");
  const swarm = project.swarm("--mode", "tmux", "--exec", "sleep 600");
  const [run] = await project.running();
  swarm.child.kill("SIGSTOP");
  const saying = project.tx("run", "say", run.id, "Hello");
  await until(async () => (await project.client.messages.inbox(`terminal:${run.id}`)).length === 1);

  swarm.child.kill("SIGKILL");

  expect(await saying).toMatchObject({ code: 1, stderr: expect.stringContaining("not delivered") });
  expect(await project.client.messages.inbox(`terminal:${run.id}`)).toEqual([]);
});

test("a person attached to a tmux run can type to it, unless attached read-only", async () => {
  const project = scratchProject();
  const id = await project.add("Listen");
  project.swarm("--mode", "tmux", "--drain", "--exec", 'echo ready; read line; echo "$line" > heard');
  await project.running();

  const watcher = txInTerminal(project, ["run", "attach", id, "--read-only"]);
  await watcher.shows(/ready/);
  watcher.type("ignored\r\x02d");
  await watcher.shows(/is running/);

  const person = txInTerminal(project, ["run", "attach", id]);
  await person.shows(/ready/);
  person.type("typed\r");
  expect([(await person.ended).exitCode, project.read("heard")]).toEqual([0, "typed\n"]);
});

test("what is said to a headless claude is its next turn, in the same run", async () => {
  const project = fakeClaudeProject('init(); say("Working."); await untilNote("go"); report(); result();');
  const id = await project.add("Listen");
  const swarm = project.swarm("--drain");
  await project.running();

  expect((await project.tx("run", "say", id, "Use port 80")).stdout).toContain("queued for its next turn");
  project.note("go");
  await swarm.ended;

  expect(project.launches()).toMatchObject([
    {},
    { args: expect.arrayContaining(["--resume"]), prompt: expect.stringContaining("- Use port 80") },
  ]);
  expect([(await project.runs(id)).length, await project.client.messages.inbox(`task:${id}`)]).toEqual([
    1,
    [],
  ]);
});

test("a mode that lacks its program is refused at the start, and the rest works", async () => {
  const project = scratchProject();
  const id = await project.add("Work");
  const bin = join(project.base, "bin");
  mkdirSync(bin);
  symlinkSync(process.execPath, join(bin, "node"));
  const cli = installationWithout(project, "node-pty");
  const drain = (...args) =>
    project.run(process.execPath, [cli, "worker", "start", "--drain", "--exec", "true", ...args], {
      env: { PATH: bin },
    }).ended;

  expect(await drain("--mode", "tmux")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("apt install tmux"),
  });
  expect(await drain("--mode", "pty")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("npm install node-pty"),
  });
  expect(await project.runs(id)).toEqual([]);
  expect((await drain()).code).toBe(0);
});
