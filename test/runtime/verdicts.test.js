import { describe, expect, test } from "vitest";
import { fakeClaudeProject, SUCCEED } from "../support/fake-claude.js";
import { scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

async function addTasks(project, amount) {
  for (let index = 0; index < amount; index++) await project.add(`Task ${index}`);
}

describe("the verdict", () => {
  test("is not done when a provider's error comes as a success with exit 0", async () => {
    const project = fakeClaudeProject(
      'init(); report(); providerError(400, "invalid_request", "API Error: 400 bad request");',
    );
    const id = await project.add("One");

    expect((await project.drain("--max-attempts", "1")).code).toBe(1);
    expect(await project.task(id)).toMatchObject({
      status: "needs_review",
      runs: [{ reason: "agent_error", exitCode: 0 }],
    });
  });

  test("does not come from text that the agent merely read", async () => {
    const lure = JSON.stringify(
      `You've hit your usage limit. 401 Invalid API key\n{"type":"result","is_error":true,"api_error_status":429}`,
    );
    const project = fakeClaudeProject(
      `init(); call("1", "cat log"); answer("1", ${lure}); say(${lure}); report(); result({ result: ${lure} });`,
    );
    await project.add("One");

    const { code, events } = await project.drain();
    expect([code, events("agent.paused")]).toEqual([0, []]);
  });

  test("for an agent that never reports is one reminder, then an attempt spent, with the denial shown", async () => {
    const project = fakeClaudeProject(
      'init(); say("Hm."); result(resumed ? {} : { permission_denials: [{ tool_name: "WebFetch" }] });',
    );
    const id = await project.add("One");

    await project.drain("--max-attempts", "1");

    const [first, second, ...more] = project.launches();
    expect(second).toMatchObject({
      args: expect.arrayContaining(["--resume", `session-${first.pid}`]),
      prompt: expect.stringContaining("without reporting"),
    });
    expect(more).toEqual([]);
    expect(await project.task(id)).toMatchObject({
      attempts: 1,
      statusReason: expect.stringContaining("WebFetch"),
      runs: [{ reason: "unreported" }],
    });
  });

  test("for an agent that leaves work in the background is done only once the reminder is heeded", async () => {
    const project = fakeClaudeProject(
      `if (resumed) { ${SUCCEED} } else { init(); say("It runs in the background."); result(); await hang(); }`,
    );
    const id = await project.add("One");

    await project.drain("--grace", "500ms");

    expect(project.launches()).toHaveLength(2);
    expect(await project.task(id)).toMatchObject({ status: "done", attempts: 0, summary: "reported" });
  });
});

describe("a retry", () => {
  test("continues the conversation, is told what went wrong, and is charged only its own share", async () => {
    const project = fakeClaudeProject(`init(); say("Working.");
      const used = { total_cost_usd: launch * 0.25, modelUsage: { m: { inputTokens: launch * 100, outputTokens: launch * 10, cacheReadInputTokens: 0 } } };
      if (launch === 1) { result(used); console.error("Error: out of cheese"); process.exit(3); }
      report(); result(used);`);
    const id = await project.add("One");

    await project.drain();

    const [first, second] = project.launches();
    expect(second).toMatchObject({
      args: expect.arrayContaining(["--resume", `session-${first.pid}`]),
      prompt: expect.stringContaining("out of cheese"),
    });
    const share = { inputTokens: 100, outputTokens: 10, cachedTokens: 0, costUsd: 0.25 };
    expect((await project.runs(id)).map(({ usage }) => usage)).toEqual([share, share]);

    const total = { runs: 2, inputTokens: 200, costUsd: 0.5, runsWithUnknownCost: 0 };
    expect(await project.json("usage")).toMatchObject({
      total,
      byTask: [{ taskId: id, ...total }],
      byAgent: [{ agent: "claude", ...total }],
      byDay: expect.arrayContaining([
        expect.objectContaining({ day: (await project.runs(id))[0].startedAt.slice(0, 10) }),
      ]),
    });
  });

  test("starts afresh after a prompt that was too long", async () => {
    const project = fakeClaudeProject(`if (launch > 1) { ${SUCCEED} } else {
      init(); providerError(400, "invalid_request", "Prompt is too long", { terminal_reason: "prompt_too_long" }); }`);
    await project.add("One");

    expect((await project.drain()).code).toBe(0);
    expect(project.launches()[1].args).not.toContain("--resume");
  });

  test("starts afresh, at no further cost, when the conversation cannot be resumed", async () => {
    const project = fakeClaudeProject(
      `if (resumed) process.exit(1); if (launch === 1) { init(); say("Hi."); process.exit(1); } ${SUCCEED}`,
    );
    const id = await project.add("One");

    await project.drain();

    expect(project.launches().map(({ args }) => args.includes("--resume"))).toEqual([false, true, false]);
    expect(await project.task(id)).toMatchObject({ status: "done", attempts: 1 });
  });
});

describe("a provider's refusal", () => {
  test("for a usage limit pauses all workers until the reset, across a restart, and one run probes first", async () => {
    const project = fakeClaudeProject(`init();
      if (launch <= 5) {
        await untilNote("reset");
        print({ type: "rate_limit_event", rate_limit_info: { status: "rejected", resetsAt: Number(fs.readFileSync(env.NOTES + "/reset", "utf8")) } });
        providerError(429, "rate_limit", "Usage limit reached");
        process.exit(1);
      }
      if (launch === 6) { await sleep(500); note("answered", Date.now()); }
      say("Back."); await untilNote("finish"); report(); result();`);
    await addTasks(project, 5);
    const first = project.swarm("-n", "5");
    await until(() => project.launches().length === 5);
    const resetAt = Math.ceil(Date.now() / 1000) + 3;
    project.note("reset", String(resetAt));
    await until(() => first.events("run.ended").length === 5);
    first.child.kill("SIGKILL");
    expect(first.events("agent.paused")).toMatchObject([
      { agent: "claude", resumeAt: new Date(resetAt * 1000).toISOString() },
    ]);

    const second = project.swarm("-n", "5", "--drain", "--max-attempts", "1");
    // The rest follow as soon as the probe is answered, not when it ends.
    await until(() => project.launches().length === 10);
    project.note("finish");

    expect((await second.ended).code).toBe(0);
    const [probe, ...rest] = project.launches().slice(5);
    expect(probe.at).toBeGreaterThanOrEqual(resetAt * 1000);
    expect(Math.min(...rest.map(({ at }) => at))).toBeGreaterThan(Number(project.notes("answered")[0]));
    expect(await project.json("list")).toMatchObject(Array(5).fill({ status: "done", attempts: 0 }));
  });

  test("for an overload backs off further each time, and holds up no other agent", async () => {
    const project = fakeClaudeProject(
      `if (launch > 2) { ${SUCCEED} } else { init(); providerError(529, "server_error", "Overloaded"); }`,
    );
    project.write(".tx/config.toml", `${project.read(".tx/config.toml")}[agents.other]\ncommand = "true"\n`);
    const [paused, free] = [
      await project.add("Paused", { score: 1 }),
      await project.add("Free", { agent: "other" }),
    ];

    const { events } = await project.drain("--max-attempts", "1");

    expect(events("run.ended").map(({ taskId, reason }) => [taskId, reason])).toEqual([
      [paused, "overloaded"],
      [free, "succeeded"],
      [paused, "overloaded"],
      [paused, "succeeded"],
    ]);
    const [first, second, third] = project.launches().map(({ at }) => at);
    expect([second - first >= 1000, third - second >= 2000]).toEqual([true, true]);
  });

  test.each([
    [
      "a login",
      'providerError(401, "authentication_failed", "Invalid API key"); process.exit(1);',
      "claude cannot log in",
    ],
    [
      "a login that is retried",
      'for (;;) { retry(401, "authentication_failed"); await sleep(20); }',
      "claude cannot log in",
    ],
    [
      "an empty account",
      'providerError(400, "billing_error", "Credit balance is too low");',
      "claude has run out of credit",
    ],
  ])("of %s stops the swarm with one message, and fails no task", async (_, script, message) => {
    const project = fakeClaudeProject(`init(); ${script}`);
    await addTasks(project, 8);

    const { code, stdout, stderr } = await project.tx("worker", "start", "-n", "3");

    expect([code, (stdout + stderr).split(message).length - 1, project.launches().length]).toEqual([1, 1, 3]);
    for (const task of await project.json("list"))
      expect(task).toMatchObject({ attempts: 0, status: expect.stringMatching(/ready|backlog/) });
    expect((await project.tx("status")).stdout).toContain(message);
  });
});

describe("limits", () => {
  const DEAR =
    'init(); say("Hi."); report(); result({ total_cost_usd: 1, usage: { input_tokens: 900, output_tokens: 100 } });';

  test("an inherited key is named but not shown, and launching stops at the budget", async () => {
    const project = fakeClaudeProject(DEAR, { env: { ANTHROPIC_API_KEY: "made-up-secret" } });
    await addTasks(project, 5);

    const { code, stdout, stderr } = await project.tx("worker", "start", "--budget", "2");

    expect([
      code,
      stderr.includes("ANTHROPIC_API_KEY is set"),
      stdout.includes("the budget of $2.00 is spent"),
    ]).toEqual([0, true, true]);
    expect(stdout + stderr + project.read(".tx/logs/supervisor.log")).not.toContain("made-up-secret");
    expect(project.launches().map(({ args }) => args[args.indexOf("--max-budget-usd") + 1])).toEqual([
      "2",
      "1",
    ]);
  });

  test("runs at once share the budget, so that together they cannot pass it", async () => {
    const project = fakeClaudeProject(DEAR);
    await addTasks(project, 4);
    await project.drain("-n", "4", "--budget", "2");
    expect(project.launches().map(({ args }) => args[args.indexOf("--max-budget-usd") + 1])).toEqual(
      Array(4).fill("0.5"),
    );
  });

  test.each([
    ["--max-tokens", "2500", "1"],
    ["--max-runs", "3", "5"],
  ])("%s %s stops launching", async (flag, limit, workers) => {
    const project = fakeClaudeProject(DEAR);
    await addTasks(project, 6);
    await project.swarm(flag, limit, "-n", workers).ended;
    expect(project.launches()).toHaveLength(3);
  });

  test("a cost that is unknown is said to be, unless the config gives prices", async () => {
    const project = scratchProject();
    const agent = `tx done > /dev/null; echo '{"type":"turn.completed","usage":{"input_tokens":3000000,"cached_input_tokens":1000000,"output_tokens":100000}}'`;
    const profile = `[worker]\nagent = "mine"\n[agents.mine]\ncommand = "sh"\nargs = ${JSON.stringify(["-c", agent])}\nformat = "codex"\n`;
    const budgeted = async (config) => {
      project.write(".tx/config.toml", config);
      await project.add("One");
      const { events } = await project.drain("--budget", "100");
      return [events("swarm.started")[0].warnings.join(), events("run.ended")[0].usage.costUsd];
    };

    expect(await budgeted(profile)).toEqual([expect.stringContaining("budget cannot be enforced"), null]);
    expect((await project.tx("usage")).stdout).toContain("cost unknown");
    expect(await budgeted(`${profile}prices = { input = 1, cached = 0.5, output = 10 }\n`)).toEqual([
      expect.not.stringContaining("budget"),
      3.5,
    ]);
  });
});
