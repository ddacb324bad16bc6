import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { processTable } from "../../workers/processes/table.js";
import { withRepository } from "../support/git-project.js";
import { isAlive, until } from "../support/wait.js";
import { projectFor } from "./acp-project.js";
import { inOrder, processesOf, REPORT } from "./real-project.js";

const START_MS = 150_000;
const HANG = { shell: "env > hanging.tmp; mv hanging.tmp hanging; node -e 'setTimeout(()=>{},600e3)'" };

const isRetry = ({ text }) => text.includes("What went wrong last time");

/** Takes these steps in order, whatever an agent keeps of its history. */
function oneByOne(...steps) {
  let taken = 0;
  return (turn) => inOrder(...steps)({ ...turn, results: taken++ });
}

test.each([
  ["gemini", "gemini-2.5-pro", { tokens: true }],
  ["opencode", "mock/chosen", { dollars: true }],
  ["qwen", "chosen", { tokens: true }],
  ["copilot", "chosen", { tokens: true }],
  ["pi", "chosen", { tokens: true, dollars: true }],
])("the real %s lands a task, stays in its folder, and hears what is said", async (agent, model, tells) => {
  let tagged;
  const script = oneByOne(
    { shell: 'pwd > "$NOTES/folder"' },
    () => ({ write: [join(project.notes("folder")[0], "work.txt"), "work\n"] }),
    () => ({ write: [join(project.home, "stray.txt"), "stray\n"] }),
    async ({ taskId }) => {
      const [run] = await project.running();
      tagged = processesOf(run.id).map(({ pid }) => processTable.commandLine(pid));
      await project.client.runs.say(taskId, "Add a second file");
      return REPORT;
    },
    { say: "The first is written." },
    // Its very first request after a start has tx's tools.
    { tx: ["tx_done", { summary: "There are two." }] },
    { shell: "echo more > more.txt" },
  );
  const project = withRepository(await projectFor(agent, script));
  const id = await project.add("Write");

  expect((await project.drain("--agent", agent, "--model", model, "--max-attempts", "1")).code).toBe(0);

  const [run] = await project.runs(id);
  const { turns } = project.model;
  expect(project.files()).toEqual(["README.md", "more.txt", "work.txt"]);
  expect(existsSync(join(project.home, "stray.txt"))).toBe(false);
  expect(run).toMatchObject({ status: "completed", summary: "There are two." });
  expect(turns.at(-1).text).toMatch(/The first is written.*Add a second file/);
  expect(new Set(turns.map((turn) => turn.model))).toEqual(new Set([model.replace("mock/", "")]));
  expect(run.usage).toEqual({
    inputTokens: tells.tokens ? 100 * turns.length : null,
    cachedTokens: tells.tokens ? 50 * turns.length : null,
    outputTokens: tells.tokens ? 20 * turns.length : null,
    costUsd: tells.dollars ? expect.closeTo(0.0003 * turns.length, 6) : null,
  });
  // The MCP server has the run's variables, which a shared database needs.
  expect(tagged.filter((line) => /^\S+ \S+tx\.cjs mcp-server/.test(line))).not.toEqual([]);
  expect(processesOf(run.id)).toEqual([]);
});

test.each(["gemini", "opencode", "qwen", "copilot", "pi"])(
  "the real %s stops the swarm when its login is refused",
  async (agent) => {
    const project = await projectFor(agent, () => ({
      status: 401,
      type: "authentication_error",
      message: "Invalid API key",
    }));
    const id = await project.add("Never starts");

    const { code, stderr } = await project.drain("--agent", agent);

    expect([code, JSON.parse(stderr).error.message]).toEqual([
      1,
      expect.stringContaining(`${agent} cannot log in`),
    ]);
    const { status, attempts, runs } = await project.task(id);
    expect([status, attempts, processesOf(runs[0].id)]).toEqual(["ready", 0, []]);
  },
);

describe.each(["gemini", "opencode"])("the real %s", (agent) => {
  test("is paused by a 429, then goes on with no attempt spent", async () => {
    // With these words and this header, each soon gives up retrying.
    const limit = {
      status: 429,
      message: "Rate limit reached: you have exhausted your capacity on this model",
      headers: { "retry-after-ms": "1" },
    };
    const [before, after] = [inOrder({ shell: "echo before-the-limit" }, limit), oneByOne(REPORT)];
    const project = await projectFor(agent, (turn) => (isRetry(turn) ? after(turn) : before(turn)));
    const id = await project.add("Wait it out");

    const { code, events } = await project.drain("--agent", agent, "--max-attempts", "1");

    const [first, second] = await project.runs(id);
    expect(code).toBe(0);
    expect(events("agent.paused")).toMatchObject([{ agent, reason: "rate_limited" }]);
    expect(first).toMatchObject({ status: "failed", reason: "rate_limited" });
    expect(second).toMatchObject({ status: "completed", conversationId: first.conversationId });
    expect(project.model.turns.at(-1).text).toContain("before-the-limit");
    expect((await project.task(id)).attempts).toBe(0);
    expect([first, second].flatMap((run) => processesOf(run.id))).toEqual([]);
  });

  test("is cancelled in the middle of a tool, and asks its model no more", async () => {
    const project = await projectFor(agent, () => HANG);
    const id = await project.add("Give up");
    const swarm = project.swarm("--agent", agent, "--drain", "--grace", "30s");
    await until(() => project.has("hanging"), START_MS);
    const [run] = await project.running();
    const family = processesOf(run.id);

    await project.json("cancel", id);
    await swarm.ended;

    expect(await project.runs(id)).toMatchObject([{ status: "cancelled" }]);
    expect(project.model.turns).toHaveLength(1);
    expect(family.length).toBeGreaterThanOrEqual(4);
    expect(family.filter(({ pid }) => isAlive(pid))).toEqual([]);
    if (agent === "opencode") expect(project.read("hanging")).toMatch(/^OPENCODE_SERVER_PASSWORD=.{20}/m);
  });

  test("resumes its conversation after its supervisor is sent SIGKILL", async () => {
    const [before, after] = [inOrder({ shell: "echo first-step" }, HANG), oneByOne(REPORT)];
    const project = await projectFor(agent, (turn) => (isRetry(turn) ? after(turn) : before(turn)));
    const id = await project.add("Survive");
    const swarm = project.swarm("--agent", agent);
    await until(() => project.has("hanging"), START_MS);
    const run = await until(async () => (await project.runs(id)).find((found) => found.conversationId));

    swarm.child.kill("SIGKILL");
    await until(() => processesOf(run.id).length === 0);
    expect((await project.drain("--agent", agent)).code).toBe(0);

    const [first, second, ...more] = await project.runs(id);
    expect(first).toMatchObject({ status: "cancelled", reason: "orphaned" });
    expect(second).toMatchObject({ status: "completed", conversationId: first.conversationId });
    expect([more, processesOf(second.id)]).toEqual([[], []]);
    expect(project.model.turns.at(-1).text).toContain("first-step");
    expect(project.read(`.tx/runs/${second.id}.jsonl`)).not.toContain("first-step");
    expect(await project.task(id)).toMatchObject({ status: "done", attempts: 0 });
  });
});
