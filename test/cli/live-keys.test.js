import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { processTable } from "../../workers/processes/table.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { scratchProject, withTxOnPath } from "../support/project.js";
import { openTerminal, txInTerminal } from "../support/terminal.js";
import { until } from "../support/wait.js";

const [UP, DOWN, ESCAPE, BACKSPACE] = ["\x1b[A", "\x1b[B", "\x1b", "\x7f"];
const [CTRL_C, CTRL_Z, CTRL_BACKSLASH] = ["\x03", "\x1a", "\x1c"];
const pasted = (text) => `\x1b[200~${text}\x1b[201~`;
const chosen = (title) => new RegExp(`^> +\\d+ +tx-\\w+ +${title} `, "m");

/** Prints its title, then whatever is noted as `TITLE.more`, and ends at the note `TITLE`. */
const AGENT = `echo "I am $TX_TASK_TITLE"; note="$NOTES/$TX_TASK_TITLE"
  until [ -e "$note" ]; do if [ -s "$note.more" ]; then cat "$note.more"; rm "$note.more"; fi; sleep 0.1; done`;

async function addInOrder(project, ...titles) {
  const ids = [];
  for (const title of titles) ids.push(await project.add(title, { score: 100 - ids.length }));
  return ids;
}

/** Types, and waits for the screen that should follow. */
function press(terminal, keys, pattern) {
  terminal.type(keys);
  return terminal.shows(pattern);
}

const swarmsOf = async (project) =>
  (await project.client.workers.status()).swarms.map(({ wanted, size }) => `${wanted} ${size}`);

describe("keys in the live view", () => {
  test("choose a run, look at it and cancel it, and the choice follows the run", async () => {
    const project = scratchProject();
    const [, , third] = await addInOrder(project, "One", "Two", "Three");
    const terminal = txInTerminal(project, ["worker", "start", "-n", "3", "--exec", AGENT]);
    expect(await terminal.shows(/I am One.*I am Two.*I am Three/s)).toMatch(chosen("One"));

    await press(terminal, `${DOWN}jjj${UP}`, chosen("Two"));
    project.note("One");
    expect(await terminal.shows(/1 of 3 tasks done.* 1 +idle/s)).toMatch(chosen("Two"));

    expect(await press(terminal, "\r", /is running.*output\] +I am Two/s)).not.toContain("Three");
    project.note("Two.more", "a later line\n");
    await terminal.shows(/output\] +a later line/);
    project.note("Two");
    await terminal.shows(/Two\nrun-\w+ completed/);
    await press(terminal, ESCAPE, chosen("Three"));

    await press(terminal, "c", new RegExp(`Cancel ${third}  Three\\? y/n`));
    await press(terminal, `n${pasted("cy")}`, /A paste is not taken as keys/);
    await press(terminal, "q", /q stops nothing here/);
    expect((await project.runs(third))[0].status).toBe("running");

    await press(terminal, "cy", /run-\w+ is cancelled; `tx retry/);
    expect((await project.task(third)).status).toBe("needs_review");
    await terminal.shows(/^ +3 +idle/m);
    await press(terminal, "s", /No run is going/);

    await press(terminal, "?", /Keys.*Choose a run.*Pause this swarm.*Ctrl-C +Let runs finish/s);
    await press(terminal, ESCAPE, /2 of 3 tasks done/);
    await press(terminal, "ZXZX?", /Choose a run/);
    expect(terminal.raw).not.toContain("ZX");
  });

  test("a question about a run that ends meanwhile is not put to another, and its text is kept", async () => {
    const project = scratchProject();
    const [, second] = await addInOrder(project, "One", "Two");
    const terminal = txInTerminal(project, ["worker", "start", "-n", "2", "--exec", AGENT]);
    await terminal.shows(/I am One.*I am Two/s);

    await press(terminal, "stoo late", /Say to tx-\w+ +One\n> too late/);
    project.note("One");
    await terminal.shows(/1 of 2 tasks done/);
    await press(terminal, "\r", /error: not delivered to run-\w+: it has ended/);
    await press(terminal, "s", /Say to tx-\w+ +Two\n> too late/);
    await press(terminal, ESCAPE, /\? help/);

    expect(await project.sql("SELECT id FROM messages")).toEqual([]);
    expect((await project.runs(second))[0].status).toBe("running");
  });

  test("say what was typed, edited and pasted, as a person", async () => {
    const project = scratchProject();
    await project.add("Listen");
    const script = 'echo ready; while read -r line; do echo "$line" >> "$NOTES/heard"; done';
    const terminal = txInTerminal(project, ["worker", "start", "--mode", "pty", "--exec", script]);
    await terminal.shows(chosen("Listen"));
    await press(terminal, "\r", /^ready$/m);

    await press(terminal, `s${"long ".repeat(40)}end`, /^> ….*long end█$/m);
    await press(terminal, `\x15héllo 漢字👩‍👩‍👧${BACKSPACE}${UP} q?`, /^> héllo 漢字 q\?█$/m);
    await press(terminal, pasted(" cy\rp+"), /^> héllo 漢字 q\? cy p\+█$/m);
    await press(terminal, "\r", /Typed into the terminal of run-/);

    await until(() => project.notes("heard").length === 2);
    expect(project.notes("heard")).toEqual(["héllo 漢字 q? cy", "p+"]);
    expect(terminal.emulator.modes.bracketedPasteMode).toBe(true);
  });

  test("pause and scale a swarm alone from its own view, and all of them from a watcher's", async () => {
    const project = scratchProject();
    await project.add("Only");
    project.swarm("-n", "1", "--exec", AGENT);
    await project.running();
    const own = txInTerminal(project, ["worker", "start", "-n", "2", "--exec", AGENT]);
    await own.shows(/\? help/);

    await press(own, "+++", /Scaled to 5 workers/);
    await press(own, "-", /Scaled to 4 workers/);
    await press(own, "p", /is paused with 4 workers.*p resume/s);
    expect(await swarmsOf(project)).toEqual(["work 1", "pause 4"]);
    await press(own, "p", /Resumed/);
    expect(await swarmsOf(project)).toEqual(["work 1", "work 4"]);
    expect(await project.sql("SELECT DISTINCT actor FROM events WHERE type = 'supervisor.steered'")).toEqual([
      { actor: "human" },
    ]);

    const watcher = txInTerminal(project, ["status", "--watch"]);
    await watcher.shows(/\? help/);
    await press(watcher, "+", /Scaled to 2 workers and 5 workers/);
    await press(watcher, "p", /Paused/);
    watcher.type("q");
    expect([(await watcher.ended).exitCode, watcher.emulator.buffer.active.type]).toEqual([0, "normal"]);
    expect(await swarmsOf(project)).toEqual(["pause 2", "pause 5"]);
  });

  test("the chosen run stays in sight among more workers than rows", async () => {
    const project = scratchProject();
    const titles = Array.from({ length: 10 }, (_, index) => `Job${index}`);
    await addInOrder(project, ...titles);
    const terminal = txInTerminal(project, ["worker", "start", "-n", "12", "--exec", "sleep 600"], {
      rows: 12,
    });
    await terminal.shows(/10 active/);

    for (const title of titles.slice(1)) await press(terminal, "j", chosen(title));
    expect(terminal.text()).not.toContain("Job0");
    await press(terminal, "k".repeat(9), chosen("Job0"));
  });

  test("the spend is whole at 80 columns and fewer", async () => {
    const project = fakeClaudeProject(
      `init(); say("Working."); report(); result({ total_cost_usd: 1234.56 });`,
    );
    await project.add("Paid for");
    await project.drain();
    for (const status of ["backlog", "ready", "planning", "blocked", "review", "needs_review"])
      await project.client.tasks.update(await project.add(status, { labels: ["later"] }), { status });
    await project.add("A title that is long enough to take all the room that it is given", { score: 900 });
    project.swarm("-n", "1", "--exec", "sleep 600");
    const [run] = await project.running();
    await project.sql(`UPDATE runs SET cost_usd = 100.25 WHERE id = '${run.id}'`);

    for (const columns of [80, 64, 44, 36]) {
      const terminal = txInTerminal(project, ["status", "--watch"], { columns });
      await terminal.shows(/\$1334\.81$.*^> 1 .*… +execute[ \ds]+\$100\.25$.*\? help$/ms);
    }
  });
});

describe("the live view in a shell", () => {
  /** A shell with job control. dash, unlike bash, mends nothing that a job leaves wrong with the terminal. */
  async function openShell(project, shell = "sh") {
    writeFileSync(join(project.base, "agent"), AGENT);
    const env = { ...withTxOnPath(project), PS1: "ready> ", START: `tx worker start --exec ../agent` };
    const terminal = openTerminal(project, shell, shell === "bash" ? ["--norc"] : ["-i"], { env });
    await press(
      terminal,
      'ulimit -c 0; chmod +x ../agent; stty -g > "$NOTES/modes"; echo set" "up\r',
      /set up/,
    );
    return terminal;
  }

  async function expectGivenBack(project, terminal) {
    await terminal.shows(/ready>\n*$/);
    await press(terminal, 'clear; stty -g >> "$NOTES/modes"; echo is" "back\r', /^is back\nready>\n*$/);
    const modes = project.notes("modes");
    expect(modes.at(-1)).toBe(modes[0]);
    expect([terminal.emulator.buffer.active.type, terminal.raw.includes("not found")]).toEqual([
      "normal",
      false,
    ]);
  }

  test("Ctrl-C lets runs finish, even in mid-sentence, twice stops them, and nothing typed is left over", async () => {
    const project = scratchProject();
    const id = await project.add("Work");
    const terminal = await openShell(project);
    await press(terminal, "$START\r", /I am Work/);

    await press(terminal, `shalf a`, /> half a/);
    await press(terminal, CTRL_C, /interrupted.*waiting for 1 run/);
    await press(terminal, `${CTRL_C}stray\rstray`, /0 done, 0 failed/);

    await expectGivenBack(project, terminal);
    expect(terminal.emulator.modes.bracketedPasteMode).toBe(false);
    expect((await project.runs(id))[0].reason).toBe("stopped");
  });

  test("Ctrl-\\ quits, and gives the terminal back", async () => {
    const project = scratchProject();
    await project.add("Work");
    const terminal = await openShell(project);
    await press(terminal, "$START\r", /I am Work/);

    await press(terminal, CTRL_BACKSLASH, /Quit/);
    await expectGivenBack(project, terminal);
  });

  test.for([
    ["sh", "$START"],
    ["bash", "$START"],
    ["bash", "sh -c '$START; true'"],
  ])("in %s, `%s` works on after Ctrl-Z and bg, and takes keys again after fg", async ([shell, command]) => {
    const project = scratchProject();
    const [first] = await addInOrder(project, "One", "Two");
    const terminal = await openShell(project, shell);
    await press(terminal, `${command}\r`, /I am One/);
    const [{ pid }] = (await project.client.workers.status()).swarms;
    const suspend = async () => {
      terminal.type(CTRL_Z);
      await until(() => processTable.find(pid).state === "suspended");
      await until(() => terminal.emulator.buffer.active.type === "normal");
    };

    await suspend();
    await press(terminal, "fg\r", /\? help/);
    await press(terminal, "+", /Scaled to 2 workers.*/);
    await press(terminal, "-", /Scaled to 1 worker\./);

    await suspend();
    await press(terminal, 'bg; echo is" "behind\r', /is behind/);
    await press(terminal, 'echo still" "typing\r', /still typing/);
    project.note("One");
    await until(async () => (await project.task(first)).status === "done");
    if (shell === "sh") await expectGivenBack(project, terminal);

    await press(terminal, "fg\r", /1 of 2 tasks done/);
    await press(terminal, "?", /Choose a run/);
  });

  test("stopped from outside and sent to the background, it leaves the keys to the shell", async () => {
    const project = scratchProject();
    const id = await project.add("Work");
    const terminal = await openShell(project, "bash");
    await press(terminal, "$START\r", /I am Work/);

    process.kill((await project.client.workers.status()).swarms[0].pid, "SIGSTOP");
    await terminal.shows(/Stopped/);
    terminal.type("bg\r");
    await until(() => terminal.emulator.buffer.active.type === "normal");
    await press(terminal, 'echo still" "typing\r', /still typing/);

    project.note("Work");
    await until(async () => (await project.task(id)).status === "done");
  });

  test("with no terminal on stdin, it offers no keys", async () => {
    const project = scratchProject();
    await project.add("Work");
    const terminal = await openShell(project);

    const screen = await press(terminal, "$START </dev/null\r", /I am Work/);
    expect(screen).toMatch(/^1 +tx-\w+ +Work.*Ctrl-C lets runs finish/ms);
    expect(screen).not.toContain("? help");
  });
});
