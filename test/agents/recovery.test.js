import { describe, expect, test } from "vitest";
import { isAlive, until } from "../support/wait.js";
import { AGENTS, inOrder, processesOf, REPORT, realProject } from "./real-project.js";

const isRetry = ({ text }) => text.includes("What went wrong last time");

/** Hangs in a tool on its first run, and reports on the next. */
function hangThenReport() {
  let hasReported = false;
  return (turn) => {
    if (!isRetry(turn))
      return turn.results === 0
        ? { shell: "echo first-step" }
        : { shell: "touch hanging; node -e 'setTimeout(()=>{},600e3)'" };
    if (hasReported) return { say: "Finished." };
    hasReported = true;
    return REPORT;
  };
}

describe.each(AGENTS)("the real %s", (agent) => {
  test.each([
    ["its supervisor is sent SIGKILL", "SIGKILL", "orphaned"],
    ["its swarm is stopped", "SIGTERM", "stopped"],
  ])("resumes its conversation after %s", async (_, signal, reason) => {
    const project = await realProject(hangThenReport());
    const id = await project.add("Survive");
    const swarm = project.swarm("--agent", agent);
    await until(() => project.has("hanging"));
    await until(() => project.historyHolds("touch hanging"));
    const [{ id: runId }] = await project.running();
    const family = processesOf(runId);
    expect(family.length).toBeGreaterThanOrEqual(3);

    swarm.child.kill(signal);
    await until(() => !family.some(({ pid }) => isAlive(pid)), 10_000);
    await swarm.ended;
    expect((await project.drain("--agent", agent)).code).toBe(0);

    const [first, second, ...more] = await project.runs(id);
    expect(first).toMatchObject({ status: "cancelled", reason });
    expect(second).toMatchObject({ status: "completed", conversationId: first.conversationId });
    expect(more).toEqual([]);
    expect(project.model.turns.at(-1).text).toContain("first-step");
    expect(await project.task(id)).toMatchObject({ status: "done", attempts: 0 });
    // Each request is counted once, in one run or the other.
    expect(first.usage.inputTokens + second.usage.inputTokens).toBe(100 * project.model.turns.length);
  });

  test("resumes after it is sent SIGKILL itself, and its tools are ended", async () => {
    const project = await realProject(hangThenReport());
    const id = await project.add("Survive");
    const swarm = project.swarm("--agent", agent, "--drain");
    await until(() => project.has("hanging"));
    const [run] = await project.running();
    await until(() => project.historyHolds("touch hanging"));

    process.kill(run.pid, "SIGKILL");

    expect((await swarm.ended).code).toBe(0);
    const [first, second] = await project.runs(id);
    expect(first).toMatchObject({ status: "failed", errorMessage: expect.stringContaining("SIGKILL") });
    expect(second).toMatchObject({ status: "completed", conversationId: first.conversationId });
    expect(processesOf(run.id)).toEqual([]);
  });

  test("starts afresh when its conversation is gone", async () => {
    const project = await realProject(hangThenReport());
    const id = await project.add("Forget");
    const swarm = project.swarm("--agent", agent);
    await until(() => project.has("hanging"));
    swarm.child.kill("SIGTERM");
    await swarm.ended;
    await project.run("rm", ["-rf", ".claude/projects", ".codex/sessions"], { cwd: project.home }).ended;

    expect((await project.drain("--agent", agent)).code).toBe(0);

    const [first, second] = await project.runs(id);
    expect(second.status).toBe("completed");
    expect(second.conversationId).not.toBe(first.conversationId);
    expect((await project.task(id)).attempts).toBe(0);
  });

  test("is paused by a provider's error, then goes on with no attempt spent", async () => {
    let refusals = 0;
    const steps = inOrder({ shell: "echo before-the-limit" }, REPORT);
    const project = await realProject((turn) => {
      if (turn.results === 0 || isRetry(turn)) return steps(turn);
      refusals++;
      return { status: 429, type: "rate_limit_error", message: "Rate limit reached" };
    });
    const id = await project.add("Wait it out");

    const { code, events } = await project.drain("--agent", agent, "--max-attempts", "1");

    expect(code).toBe(0);
    expect(events("agent.paused")).toMatchObject([{ agent, reason: "rate_limited" }]);
    const [first, second] = await project.runs(id);
    expect(first).toMatchObject({ status: "failed", reason: "rate_limited" });
    expect(second).toMatchObject({ status: "completed", conversationId: first.conversationId });
    expect(first.usage.inputTokens + second.usage.inputTokens).toBe(
      100 * (project.model.turns.length - refusals),
    );
    expect((await project.task(id)).attempts).toBe(0);
  });

  test("stops the swarm when its login is refused", async () => {
    const project = await realProject(() => ({
      status: 401,
      type: "authentication_error",
      message: "invalid x-api-key",
    }));
    const id = await project.add("Never starts");

    const { code, stderr } = await project.swarm("--agent", agent).ended;

    expect(code).toBe(1);
    expect(JSON.parse(stderr).error.message).toContain(`${agent} cannot log in`);
    expect(await project.task(id)).toMatchObject({ status: "ready", attempts: 0 });
  });

  test("is reminded in the same conversation when it ends without reporting", async () => {
    const project = await realProject((turn) =>
      turn.text.includes("Reminder:") ? inOrder(REPORT)(turn) : { say: "I believe that is all." },
    );
    const id = await project.add("Forgetful");

    expect((await project.drain("--agent", agent)).code).toBe(0);

    expect(project.model.turns.at(-1).text).toContain("I believe that is all.");
    expect(await project.task(id)).toMatchObject({
      attempts: 0,
      runs: [{ status: "completed", usage: { inputTokens: 300 } }],
    });
  });
});

test("the real claude is given the budget, and the swarm ends when it is spent", async () => {
  const project = await realProject(({ results }) => ({ shell: `echo ${results}` }));
  const id = await project.add("Endless");

  const { events } = await project.swarm("--agent", "claude", "--budget", "0.003").ended;

  expect(events("swarm.ended")[0].message).toContain("budget");
  expect(await project.task(id)).toMatchObject({
    status: "ready",
    attempts: 0,
    runs: [{ reason: "budget" }],
  });
  expect(project.model.turns.length).toBeLessThan(10);
});
