import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";
import { flagsFor, interactiveProject } from "./interactive-project.js";
import { AGENTS, inOrder, REPORT } from "./real-project.js";

const WORK = inOrder({ shell: "echo made > made.txt" }, REPORT);

describe.each(AGENTS)("the real %s, in its own interface,", (agent) => {
  const flags = (mode) => flagsFor(agent, mode);

  test.each(["tmux", "pty"])(
    "finishes a task in %s, with its tool calls and usage on record",
    async (mode) => {
      const project = await interactiveProject(WORK);
      const id = await project.add("Make a file", { verify: "test -f made.txt" });

      const { code } = await project.drain(...flags(mode));

      const [run] = await project.runs(id);
      expect(code, (await project.tx("run", "peek", id)).stdout).toBe(0);
      expect([project.read("made.txt"), run.summary]).toEqual(["made\n", "It is done."]);
      expect(run.usage).toMatchObject({
        inputTokens: 300,
        cachedTokens: 150,
        outputTokens: 60,
        costUsd: agent === "claude" ? expect.any(Number) : null,
      });
      expect((await project.tx("trace", "show", run.id, "--full")).stdout).toMatch(
        /\[tool\] .*echo made.*\[tool\] .*tx_done/s,
      );
    },
  );

  test("is heard while it is busy in a long tool call, and is reminded in the same conversation", async () => {
    const busy = { shell: `echo made > made.txt; ${untilNote("go")}; sleep 8` };
    const project = await interactiveProject(({ results, text }) =>
      results === 0 ? busy : results === 1 && text.includes("Reminder:") ? REPORT : { say: "Noted." },
    );
    const id = await project.add("Listen");
    const swarm = project.swarm("--drain", "--idle-timeout", "7s", ...flags("tmux"));
    await until(async () => (await project.runs(id))[0]?.activity?.includes("sleep 8"));

    await project.json("run", "say", id, "/exit C-c\nsecond 'line'");
    project.note("go");

    expect(
      (await swarm.ended).code,
      (await project.tx("trace", "show", (await project.runs(id))[0].id, "--full")).stdout,
    ).toBe(0);
    expect(project.model.turns.at(-1).text.split(String.raw`/exit C-c\nsecond 'line'`)).toHaveLength(2);
    expect((await project.runs(id))[0].usage.outputTokens).toBe(20 * project.model.turns.length);
  });

  test("is known to have failed when its provider refuses it, at no cost in attempts", async () => {
    const project = await interactiveProject(() => ({
      status: 429,
      type: "rate_limit_error",
      message: "Slow down",
    }));
    project.env.CLAUDE_CODE_MAX_RETRIES = "3";
    const id = await project.add("Work");
    project.swarm(...flags("tmux"), "--retry-delay", "1h");

    const run = await until(async () => (await project.runs(id)).find(({ endedAt }) => endedAt));
    expect([run.reason, (await project.task(id)).attempts]).toEqual(["rate_limited", 0]);
    const retries = (await project.client.runs.transcript(run.id)).filter(({ type }) => type === "retry");
    expect(retries.length > 0).toBe(agent === "claude");
  });

  test("waits for a person at its trust dialog, which text cannot answer and keys can", async () => {
    const project = await interactiveProject(WORK, { isTrusted: false });
    const id = await project.add("Work");
    const swarm = project.swarm("--drain", ...flags("tmux"));

    const [item] = await until(
      async () => (await project.client.attention()).length > 0 && project.client.attention(),
    );
    expect(item).toMatchObject({
      kind: "dialog",
      taskId: id,
      message: expect.stringMatching(/trust/i),
      command: `tx run attach ${item.id}`,
    });
    expect((await project.tx("run", "say", id, "Yes")).stderr).toContain("is showing a dialog");
    expect(
      readFileSync(join(project.home, agent === "claude" ? ".claude.json" : ".codex/config.toml"), "utf8"),
    ).not.toMatch(/"trusted"|Accepted": ?true/);

    await project.json("run", "say", id, "--keys", agent === "claude" ? "Down,Enter" : "Enter");
    expect((await swarm.ended).code).toBe(0);
  });
});
