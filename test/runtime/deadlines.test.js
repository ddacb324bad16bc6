import { describe, expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";

async function runOnce(script, ...args) {
  const project = fakeClaudeProject(script);
  const id = await project.add("One");
  const { code, stderr } = await project.drain("--max-attempts", "1", "--grace", "500ms", ...args);
  const { runs, ...task } = await project.task(id);
  return { code, stderr, task, runs, run: runs[0] };
}

// Reporting starts a process, and is itself a tool call.
const FINISH = 'call("r", "tx done"); report(); answer("r", ""); result();';

describe("a run is left alone", () => {
  test("while a tool call is open and silent for three idle timeouts", async () => {
    const { run } = await runOnce(
      `init(); call("1", "make"); await sleep(4600); answer("1", "ok"); ${FINISH}`,
      "--idle-timeout",
      "1500ms",
    );
    expect(run.status).toBe("completed");
  });

  test("while its stdout is silent but its history on disk grows", async () => {
    const script = `init(); const folder = env.HOME + "/.claude/projects/-any"; fs.mkdirSync(folder, { recursive: true });
      for (let i = 0; i < 45; i++) { fs.appendFileSync(folder + "/" + session + ".jsonl", "{}\\n"); await sleep(100); } ${FINISH}`;
    expect((await runOnce(script, "--idle-timeout", "1500ms")).run.status).toBe("completed");
  });

  test("when a call keeps failing with edits in between", async () => {
    const script = `init(); for (let i = 0; i < 20; i++) { call("t", "npm test"); answer("t", "red", true); call("e", "edit"); answer("e", "ok"); await sleep(20); } ${FINISH}`;
    expect((await runOnce(script)).run.status).toBe("completed");
  });
});

describe("a run is stopped", () => {
  test("at the tool timeout, whatever heartbeats the tool sends", async () => {
    const script =
      'init(); call("1", "make"); for (;;) { print({ type: "tool_progress", tool_name: "Bash" }); await sleep(50); }';
    const { run } = await runOnce(script, "--tool-timeout", "500ms");
    expect(run).toMatchObject({
      status: "timeout",
      reason: "tool_timeout",
      errorMessage: expect.stringContaining("Bash: make"),
    });
  });

  test("at the total timeout when it chatters for ever", async () => {
    const { run, task } = await runOnce(
      'init(); for (;;) { say("More."); await sleep(5); }',
      "--timeout",
      "1s",
    );
    expect([run.status, run.reason, task.attempts]).toEqual(["timeout", "timeout", 1]);
  });

  test("when it only prints retry notices, at no cost to the task; a draining swarm gives up in the end", async () => {
    const script = 'init(); for (;;) { retry(null, "unknown"); console.error("retrying"); await sleep(50); }';
    const { code, stderr, runs, task } = await runOnce(script, "--idle-timeout", "1500ms");

    expect(runs).toMatchObject(Array(3).fill({ status: "timeout", reason: "stalled" }));
    expect([code, task.status, task.attempts]).toEqual([1, "ready", 0]);
    expect(stderr).toContain("gets no answer from its provider");
  });

  test("when it repeats the same failing call", async () => {
    const { run } = await runOnce(
      'init(); for (let i = 0; ; i++) { call("c" + i, "make it"); answer("c" + i, "no", true); await sleep(20); }',
    );
    expect(run).toMatchObject({
      status: "failed",
      reason: "looping",
      errorMessage: expect.stringContaining("Bash: make it"),
    });
  });

  test("and stays stopped, whatever it prints on its way out", async () => {
    const script =
      'process.on("SIGTERM", () => { result(); process.exit(0); }); init(); call("r", "tx done"); report(); answer("r", ""); await hang();';
    expect((await runOnce(script, "--idle-timeout", "1500ms")).run).toMatchObject({
      reason: "stalled",
      exitCode: 0,
    });
  });
});
