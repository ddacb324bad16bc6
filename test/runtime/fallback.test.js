import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fakeClaudeProject, SUCCEED } from "../support/fake-claude.js";
import { withRepository } from "../support/git-project.js";
import { ROOT } from "../support/project.js";
import { until } from "../support/wait.js";

const limited = (ms) =>
  `print({ type: "rate_limit_event", rate_limit_info: { status: "rejected", resetsAt: Date.now() + ${ms} } });
   providerError(429, "rate_limit", "You've hit your limit");`;

/** Two fake agents: claude, and spare. */
function twoAgents(first, second) {
  const project = fakeClaudeProject(first);
  const args = JSON.stringify([join(ROOT, "test/fakes/claude.js"), second]);
  const spare = `[agents.spare]\ndriver = "claude"\ncommand = ${JSON.stringify(process.execPath)}\nargs = ${args}\n`;
  project.write(".tx/config.toml", project.read(".tx/config.toml") + spare);
  return project;
}

const agentsOf = async (project, id) =>
  (await project.runs(id)).map(({ agent, reason }) => `${agent} ${reason}`);

describe("a fallback", () => {
  test("takes over in the same folder, with an account of the work, and leaves a task that names its agent", async () => {
    const project = withRepository(
      twoAgents(
        `init(); say("The first half is written."); call("1", "make half"); answer("1", "no rule", true);
         fs.writeFileSync("first.txt", "1"); ${limited(3_600_000)}`,
        `fs.copyFileSync("first.txt", "second.txt"); ${SUCCEED}`,
      ),
    );
    const id = await project.add("Shared", { score: 9 });
    const own = await project.add("Own", { agent: "claude" });

    const swarm = project.swarm("--fallback", "spare", "--max-attempts", "1", "--model", "big");
    await until(async () => (await project.task(id)).status === "done");
    swarm.child.kill("SIGTERM");
    await swarm.ended;

    expect(await agentsOf(project, id)).toEqual(["claude rate_limited", "spare succeeded"]);
    expect(project.files()).toEqual(["README.md", "first.txt", "second.txt"]);
    const { prompt, args } = project.launches()[1];
    expect(prompt).toMatch(/steps of claude.*Said: The first half is written\..*Bash: make half \(failed\)/s);
    expect(args.join(" ")).not.toMatch(/--resume|--model/);
    expect([await project.runs(own), (await project.task(own)).attempts]).toEqual([[], 0]);
  });

  test("gives the tasks back after the reset", async () => {
    const project = twoAgents(
      `init(); if (launch === 1) { ${limited(3_600_000)} } else { ${SUCCEED} }`,
      `await untilNote("reset"); ${SUCCEED}`,
    );
    const first = await project.add("First", { score: 9 });
    const second = await project.add("Second");

    const ended = project.drain("--fallback", "spare");
    await until(() => project.launches().length === 2);
    await project.sql("UPDATE pauses SET resume_at = 1");
    project.note("reset");

    expect((await ended).code).toBe(0);
    expect(await agentsOf(project, first)).toEqual(["claude rate_limited", "spare succeeded"]);
    expect(await agentsOf(project, second)).toEqual(["claude succeeded"]);
  });

  test("that cannot log in is paused, and the swarm waits for its own agent", async () => {
    const project = twoAgents(
      `init(); if (launch === 1) { ${limited(3_600_000)} } else { ${SUCCEED} }`,
      'init(); providerError(401, "authentication_failed", "Invalid API key");',
    );
    const id = await project.add("One");

    const ended = project.drain("--fallback", "spare", "--max-attempts", "1");
    await until(async () => (await agentsOf(project, id)).includes("spare auth_failed"));
    await project.sql("UPDATE pauses SET resume_at = 1 WHERE agent = 'claude'");

    expect((await ended).code).toBe(0);
    expect((await agentsOf(project, id)).at(-1)).toBe("claude succeeded");
  });

  test("takes over from an empty account, and the swarm ends when both are", async () => {
    const empty = 'init(); providerError(400, "billing_error", "Credit balance is too low");';
    const project = twoAgents(empty, empty);
    const id = await project.add("One");

    const { code, stderr } = await project.drain("--fallback", "spare");

    expect([code, stderr]).toEqual([1, expect.stringContaining("spare has run out of credit")]);
    expect(await agentsOf(project, id)).toEqual(["claude billing", "spare billing"]);
  });

  test("that is not installed is refused before anything runs", async () => {
    const project = fakeClaudeProject(SUCCEED);
    await project.add("One");

    const { code, stderr } = await project.drain("--fallback", "codex");
    expect([code, stderr, project.launches()]).toEqual([
      1,
      expect.stringContaining("codex is not installed"),
      [],
    ]);
  });
});

describe("an unknown error before any work", () => {
  const fail = 'init(); providerError(418, "unknown", "Gateway refused request " + Math.random());';

  test("that hits several tasks alike pauses the agent, and costs no attempt", async () => {
    const project = fakeClaudeProject(fail);
    const ids = [];
    for (let index = 0; index < 8; index++) ids.push(await project.add(`Task ${index}`));

    const { code, stderr, events } = await project.drain("--max-attempts", "1");

    expect([code, stderr]).toEqual([1, expect.stringContaining("fails before it has begun any task")]);
    expect([events("agent.paused").length, events("run.started").length]).toEqual([3, 5]);
    for (const id of ids) expect(await project.task(id)).toMatchObject({ statusReason: null, attempts: 0 });
  });

  test("is the tasks' own when the agent can do another", async () => {
    const project = fakeClaudeProject(`if (prompt.includes("Bad")) { ${fail} } else { ${SUCCEED} }`);
    const ids = [];
    for (const title of ["Bad 1", "Bad 2", "Bad 3", "Good"]) ids.push(await project.add(title));

    await project.drain("--max-attempts", "1");

    const statuses = await Promise.all(ids.map(async (id) => (await project.task(id)).status));
    expect(statuses).toEqual(["needs_review", "needs_review", "needs_review", "done"]);
  });
});

test("a provider's warning that a limit is near is in the status and the report", async () => {
  const info = {
    status: "allowed_warning",
    utilization: 0.91,
    rateLimitType: "five_hour",
    resetsAt: 4_000_000_000,
  };
  const project = fakeClaudeProject(
    `print({ type: "rate_limit_event", rate_limit_info: ${JSON.stringify(info)} }); ${SUCCEED}`,
  );
  await project.add("One");

  expect((await project.drain()).code).toBe(0);

  expect((await project.tx("status")).stdout).toContain(
    "claude is near a limit: 91% of the five hour limit is used",
  );
  expect((await project.tx("report")).stdout).toContain("claude came near a limit: 91%");
});
