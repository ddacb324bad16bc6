import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EMPTY_LEDGER } from "../../core/usage.js";
import { overdue } from "../../runtime/run/deadlines.js";
import { resolveSettings } from "../../runtime/settings/resolve.js";
import { Digest } from "../../transcripts/digest.js";
import { createParser } from "../../transcripts/parse.js";
import { formatNamed } from "../../workers/drivers/formats.js";
import { invocationOf } from "../../workers/drivers/invocation.js";
import { buildProfiles } from "../../workers/drivers/profile.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { scratchProject } from "../support/project.js";

function digestOf(format, ...records) {
  const digest = new Digest();
  const events = records.map((record) => JSON.stringify(record)).flatMap(createParser(formatNamed(format)));
  return { digest, progress: events.map((event) => digest.add(event)) };
}

describe("claude", () => {
  const running = (tasks) =>
    `print({ type: "system", subtype: "background_tasks_changed", tasks: ${JSON.stringify(tasks)} });`;
  const refusal = (error, status, text) => [
    { type: "assistant", error, message: { content: [{ type: "text", text }] } },
    { type: "result", is_error: true, terminal_reason: "api_error", api_error_status: status, result: text },
  ];
  const limit = (rate_limit_info) => ({ type: "rate_limit_event", rate_limit_info });

  test("is waited for while a background command runs, until it has reported", async () => {
    const project = fakeClaudeProject(`init(); ${running([{ task_id: "build" }])} result(); await sleep(1500);
      ${running([{ task_id: "server" }])} init(); report(); result(); await hang();`);
    const id = await project.add("One");

    await project.drain("--grace", "100ms");
    expect([(await project.task(id)).status, project.launches().length]).toEqual(["done", 1]);
  });

  test("is not waited for on account of an ambient task", () => {
    const tasks = [{ task_id: "watcher", ambient: true }];
    expect(
      digestOf("claude", { type: "system", subtype: "background_tasks_changed", tasks }).digest.background,
    ).toBeUndefined();
  });

  test("has a denied tool named though it reports done", async () => {
    const project = fakeClaudeProject(
      'init(); report(); result({ permission_denials: [{ tool_name: "WebFetch" }] });',
    );
    await project.add("One");

    expect((await project.drain()).events("notice")).toContainEqual(
      expect.objectContaining({ level: "warning", message: expect.stringContaining("without WebFetch") }),
    );
  });

  test.each([
    ["cloud_credential_error", null, "Could not load AWS credentials", "auth_failed"],
    ["oauth_org_not_allowed", 400, "Not allowed", "auth_failed"],
    ["account_on_hold", 400, "On hold", "auth_failed"],
    ["verification_required", 400, "Verify", "auth_failed"],
    ["invalid_request", 400, "API Error: 400 messages must alternate", "agent_error"],
  ])("means by %s what a person would", (error, status, text, problem) => {
    expect(digestOf("claude", ...refusal(error, status, text)).digest.result.problem).toBe(problem);
  });

  test("at a key's spend limit is paused until the day that it names", () => {
    const text =
      "API Error: 400 You have reached your specified API usage limits. You will regain access on 2031-01-01 at 00:00 UTC.";
    expect(digestOf("claude", ...refusal("unknown", 400, text)).digest.result).toMatchObject({
      problem: "rate_limited",
      resetsAt: Date.UTC(2031, 0, 1),
    });
  });

  test("takes a pause's end only from the refusal that ended its run", () => {
    const week = { status: "rejected", resetsAt: 4_000_000_000 };
    const throttled = refusal("rate_limit", 429, "Rate limited");
    const answer = { type: "assistant", message: { content: [] } };
    const resetOf = (...before) => digestOf("claude", ...before, ...throttled).digest.result.resetsAt;

    expect(resetOf(limit(week))).toBe(4e12);
    expect(resetOf(limit({ ...week, overageStatus: "allowed", isUsingOverage: true }))).toBeUndefined();
    expect(resetOf(limit(week), answer)).toBeUndefined();
  });

  test("progresses while a reply streams", () => {
    expect(digestOf("claude", { type: "stream_event", event: {} }).progress).toEqual([true]);
  });
});

describe("codex", () => {
  test.each([
    [
      `{"detail":"The 'm' model is not supported when using Codex with a ChatGPT account."}`,
      "model_unavailable",
    ],
    ["The requested model 'm' does not exist.", "model_unavailable"],
    ["Quota exceeded. Check your plan and billing details.", "billing"],
    [
      "rate limit exceeded: Please retry after 2 seconds. See https://example.com/quotaincrease.",
      "rate_limited",
    ],
    ["The tool schema is wrong. See https://example.com/rate-limit/quota", "agent_error"],
  ])("means by %s: %s", (message, problem) => {
    expect(digestOf("codex", { type: "turn.failed", error: { message } }).digest.result.problem).toBe(
      problem,
    );
  });

  test("has longer for a reply than the idle timeout, and a tool's time for a subagent", () => {
    const settings = resolveSettings({ idleTimeoutMs: 1000, toolTimeoutMs: 9000 });
    const after = (silentMs, ...records) =>
      overdue(
        { ageMs: 0, silentMs, format: formatNamed("codex"), ...digestOf("codex", ...records) },
        settings,
      )?.reason;
    const wait = { type: "item.started", item: { id: "1", type: "collab_tool_call", tool: "wait" } };

    expect([after(2000), after(4000), after(8000, wait), after(9500, wait)]).toEqual([
      undefined,
      "stalled",
      undefined,
      "tool_timeout",
    ]);
  });

  test("is charged once with its subagents' tokens, and theirs", () => {
    const { home } = scratchProject();
    const day = join(home, ".codex/sessions/2030/01/02");
    mkdirSync(day, { recursive: true });
    const rollout = (id, parent, ...totals) => {
      const counts = totals.map((input_tokens) => ({
        type: "token_count",
        info: { total_token_usage: { input_tokens } },
      }));
      const lines = [{ id, parent_thread_id: parent }, ...counts].map(
        (payload) => `${JSON.stringify({ payload })}\n`,
      );
      writeFileSync(join(day, `rollout-2030-01-02T00-00-00-${id}.jsonl`), lines.join(""));
    };
    const share = (own, ledger) =>
      digestOf("codex", { type: "turn.completed", usage: { input_tokens: own } }).digest.share(
        ledger,
        formatNamed("codex").history("top", { HOME: home }).delegated(),
      );
    rollout("top", undefined, 1);
    rollout("child", "top", 5, 20);
    rollout("grandchild", "child", 300);
    rollout("stranger", "other", 4000);

    const first = share(1, EMPTY_LEDGER);
    rollout("child", "top", 5, 20, 70);
    expect([first.usage.inputTokens, share(3, first.ledger).usage.inputTokens]).toEqual([321, 52]);
  });

  describe("with the user's config", () => {
    function launched(config, { extraArgs = [], local, isAsked } = {}) {
      const project = scratchProject();
      project.write("../home/.codex/config.toml", config.replace("PROJECT", project.dir));
      if (local) project.write(".codex/config.toml", local);
      const server = isAsked ? undefined : { command: "node", args: [], envNames: [] };
      const turn = { cwd: project.dir, env: { HOME: project.home }, extraArgs, server };
      const profile = buildProfiles({}).get("codex");
      return {
        line: invocationOf(profile, turn).args.join(" "),
        warnings: profile.driver.warnings(extraArgs, turn),
      };
    }
    const WIDE = 'sandbox_mode = "danger-full-access"';

    test("keeps a wider sandbox mode, wherever codex would heed it", () => {
      expect(launched(WIDE).line).not.toContain("-s ");
      expect(launched(`[profiles.wide]\n${WIDE}`, { extraArgs: ["-p", "wide"] }).line).not.toContain("-s ");
      expect(launched('[projects."PROJECT"]\ntrust_level = "trusted"', { local: WIDE }).line).not.toContain(
        "-s ",
      );
      expect(launched("", { local: WIDE }).line).toContain("-s workspace-write");
      expect(launched(WIDE, { isAsked: true }).line).toContain("-s read-only");
    });

    test("says that it overrides a narrower one", () => {
      expect(launched('sandbox_mode = "read-only"')).toEqual({
        line: expect.stringContaining("-s workspace-write"),
        warnings: [expect.stringContaining("read-only")],
      });
    });

    test("gives the run's server another name than one that would merge with it", () => {
      expect(launched('[mcp_servers.tx]\nurl = "http://127.0.0.1:1"').line).toMatch(
        /tx\.enabled=false -c mcp_servers\.tx_run=/,
      );
      expect(launched('[mcp_servers.tx]\ncommand = "tx"').line).toContain("mcp_servers.tx={");
    });
  });
});

test("tx doctor marks an agent that is newer than any tested", async () => {
  const project = scratchProject();
  project.write("../bin/claude", '#!/bin/sh\necho "2.1.9 (Claude Code)"', 0o755);
  project.write("../bin/codex", '#!/bin/sh\necho "codex-cli 0.1000.0"', 0o755);
  project.env.PATH = `${join(project.base, "bin")}:${project.env.PATH}`;
  await project.add("One");

  const { checks } = JSON.parse((await project.tx("doctor", "--json")).stdout);
  expect(checks.filter(({ name }) => name === "claude" || name === "codex")).toMatchObject([
    { status: "ok", message: "2.1.9 (Claude Code)" },
    { status: "warning", message: expect.stringContaining("0.1000.0, newer than") },
  ]);
});
