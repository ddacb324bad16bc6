import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { CLI, scratchProject, untilNote, withTxOnPath } from "../support/project.js";
import { openTerminal, txInTerminal } from "../support/terminal.js";
import { until } from "../support/wait.js";

const LONG_TITLE = "漢字 and a title that is far too long for a narrow terminal, \x1b[2J and goes on";

describe("the live view", () => {
  test("shows progress, workers and what waits, follows a resize, and gives the terminal back", async () => {
    const project = scratchProject();
    await project.add("Quick", { score: 3 });
    const asking = await project.add("Ask", { score: 2 });
    const slow = await project.add(LONG_TITLE);
    const script = `case "$TX_TASK_TITLE" in Quick) ;; Ask) tx ask "Which port?" ;; *) echo compiling the parser; ${untilNote("go")} ;; esac`;
    const terminal = txInTerminal(project, ["worker", "start", "-n", "2", "--exec", script]);

    const narrow = await terminal.shows(
      /1 of 3 tasks done.*compiling the parser.*Needs you.*Which port\?.*Recent.* asks /s,
    );
    expect(narrow).toMatch(
      new RegExp(`^> \\d +${slow} +漢字 and a title.*… +execute +\\d+s\\n +compiling the parser$`, "m"),
    );
    expect(narrow).toContain(`tx answer ${asking} TEXT`);
    expect([terminal.emulator.buffer.active.type, terminal.lines().at(-1)]).toEqual([
      "alternate",
      expect.stringContaining("Ctrl-C"),
    ]);

    terminal.resize(160, 30);
    await terminal.shows(/far too long.* execute +\d+s +compiling the parser.*\n(.*\n){20,}Ctrl-C.*$/);

    terminal.type("\x03");
    await terminal.shows(/waiting for 1 run to finish/);
    project.note("go");
    expect((await terminal.ended).exitCode).toBe(0);

    expect([terminal.emulator.buffer.active.type, terminal.emulator.modes.wraparoundMode]).toEqual([
      "normal",
      true,
    ]);
    expect(terminal.text()).toMatch(/done +tx-\w+ +Quick.*2 done, 0 failed/s);
    expect(terminal.raw.lastIndexOf("\x1b[?25h")).toBeGreaterThan(terminal.raw.lastIndexOf("\x1b[?25l"));
    // Clearing the screen is what flickers, and is also what that title tried to do.
    expect(terminal.raw).not.toContain("\x1b[2J");
  });

  test("watched from elsewhere, shows cost and a pause with its end, without colour if asked", async () => {
    const resetsAt = Math.floor(Date.now() / 1000) + 3600;
    const limit = `print({ type: "rate_limit_event", rate_limit_info: { status: "rejected", resetsAt: ${resetsAt} } })`;
    const project = fakeClaudeProject(
      `init(); ${limit}; providerError(429, "rate_limit", "Limit reached", { total_cost_usd: 1.5 });`,
      { env: { TZ: "UTC" } },
    );
    await project.add("Work");
    const terminal = txInTerminal(project, ["status", "--watch"], { env: { NO_COLOR: "1" } });
    await terminal.shows(/No swarm has run yet/);

    project.swarm();
    const end = new Date(resetsAt * 1000).toISOString().slice(11, 16);
    await terminal.shows(
      new RegExp(`\\$1\\.50.*claude is paused until ${end}.*Limit reached.*run\\.ended`, "s"),
    );
    terminal.type("\x03");

    expect([(await terminal.ended).exitCode, terminal.emulator.buffer.active.type]).toEqual([0, "normal"]);
    expect(terminal.raw.split("\x1b[").filter((code) => /^[\d;]*m/.test(code))).toEqual([]);
  });

  test("keeps more workers than it has rows for within the screen", async () => {
    const project = scratchProject();
    await project.add("Only");
    const terminal = txInTerminal(project, ["worker", "start", "-n", "40", "--exec", "sleep 600"], {
      rows: 12,
    });
    expect(await terminal.shows(/Only +execute/)).toMatch(/0 of 1 task done.*and \d\d more\n.*\nCtrl-C/s);
  });

  test("piped, is one line an event, and bare tx in a project prints the status once", async () => {
    const project = scratchProject({ store: "sqlite" });
    expect((await project.tx()).stdout).toContain("Usage: tx <command>");
    await project.add("Before");
    const watching = project.start(["status", "--watch"]);
    await until(() => watching.stderr.includes("Watching"));

    const id = await project.add("After");

    expect(await until(() => watching.stdout)).toMatch(
      new RegExp(`^[\\d:]{8} task\\.created +${id}  After.*\\n$`),
    );
    expect((await project.tx()).stdout).toBe((await project.tx("status")).stdout);
  });
});

describe("completion", () => {
  const isInstalled = (shell) => execFileSync("sh", ["-c", `command -v ${shell} || true`]).length > 0;
  const SHELLS = {
    bash: [["--norc"], 'eval "$(tx completion bash)"'],
    zsh: [["-f"], 'autoload -U compinit; compinit -u -D; eval "$(tx completion zsh)"'],
    fish: [["--no-config"], "tx completion fish | source"],
  };

  test.for(Object.keys(SHELLS))(
    "in %s completes commands, options, and the ids of tasks and runs",
    async (shell, { skip }) => {
      if (!isInstalled(shell)) skip(`${shell} is not installed`);
      const project = scratchProject();
      const id = await project.add("A title: with $(touch pwned)");
      await project.drain("--exec", "true");
      const [run] = await project.runs(id);
      const [args, setUp] = SHELLS[shell];
      const terminal = openTerminal(project, shell, args, { env: withTxOnPath(project), columns: 120 });
      terminal.type(`${setUp}; echo is' 'ready\r`);
      await terminal.shows(/is ready/);

      for (const [typed, completed] of [
        ["tx worker sc", "tx worker scale"],
        ["tx learning:sea", "tx learning:search"],
        ["tx worker start --mode tm", "tx worker start --mode tmux"],
        ["tx show ", `tx show ${id}`],
        ["tx add x --blocked-by t", `tx add x --blocked-by ${id}`],
        ["tx run peek r", `tx run peek ${run.id}`],
      ]) {
        terminal.type(`\x15${typed}\t`);
        await terminal.shows(new RegExp(`${completed}$`, "m"));
      }
      expect(project.has("pwned")).toBe(false);
    },
  );
});

test.skipIf(process.platform !== "linux")(
  "a list is coloured and fits the screen on a terminal, and is plain when piped",
  async () => {
    const project = scratchProject({ env: { TERM: "xterm" } });
    const id = await project.add("界".repeat(60));
    await project.client.tasks.done(id);
    const onTerminal = async (env) =>
      (await project.run("script", ["-qec", `stty cols 60; node '${CLI}' list`, "/dev/null"], { env }).ended)
        .stdout;

    expect(await onTerminal()).toContain("\x1b[32mdone\x1b[0m");
    expect(await onTerminal({ NO_COLOR: "1" })).toBe(
      `ID               STATUS  SCORE  TITLE\r\n${id}  done        0  ${"界".repeat(13)}…\r\n`,
    );
    expect((await project.tx("list")).stdout).toContain(`${id}  done        0  ${"界".repeat(60)}\n`);
  },
);
