import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DRIVERS } from "../../workers/drivers/list.js";
import { withRepository } from "../support/git-project.js";
import { ROOT } from "../support/project.js";
import { inOrder, REPORT, realProject } from "./real-project.js";

test("each driver names the version that is tested here", () => {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, "test/agents/package.json"), "utf8"));
  const programs = DRIVERS.flatMap(({ program }) => program ?? []);
  expect(programs.map(({ tested }) => tested)).toEqual(
    programs.map((program) => dependencies[program.package]),
  );
});

test("the real codex finishes a task in which the real claude has met a limit", async () => {
  const scripts = {
    claude: inOrder(
      { shell: "echo first > first.txt" },
      { status: 429, type: "rate_limit_error", message: "Usage limit reached. Try again in 2 hours." },
    ),
    codex: inOrder({ shell: "cp first.txt second.txt" }, REPORT),
  };
  const project = withRepository(await realProject((turn) => scripts[turn.agent](turn)));
  const id = await project.add("In two halves");

  expect((await project.drain("--agent", "claude", "--fallback", "codex", "--max-attempts", "1")).code).toBe(
    0,
  );

  expect(await project.runs(id)).toMatchObject([
    { agent: "claude", reason: "rate_limited" },
    { agent: "codex", reason: "succeeded" },
  ]);
  expect(project.files()).toEqual(["README.md", "first.txt", "second.txt"]);
  expect(project.model.turns.find(({ agent }) => agent === "codex").text).toContain(
    "Bash: echo first > first.txt",
  );
});

describe("the real claude", () => {
  test("is left its background command, and cannot enter a worktree of its own", async () => {
    const build = { command: "sleep 4; echo built > built.txt", run_in_background: true };
    const steps = inOrder(
      { tool: ["EnterWorktree", { name: "side" }] },
      { tool: ["Bash", build] },
      ({ text }) => (text.includes("<task-notification>") ? REPORT : { say: "Waiting for the build." }),
    );
    const project = withRepository(await realProject(steps));
    await project.add("Build");

    const { code, events } = await project.drain("--agent", "claude", "--grace", "1s", "--max-attempts", "1");

    expect([code, project.files()]).toEqual([0, ["README.md", "built.txt"]]);
    expect(events("notice").filter(({ message }) => message.includes("reminding"))).toEqual([]);
  });
});

describe("the real codex", () => {
  test("has tx on its PATH, and starts beside a server of the user's named tx", async () => {
    const steps = inOrder(
      { shell: "command -v tx > found.txt" },
      { tool: ["tx_done", { summary: "Found." }, "mcp__tx_run"] },
    );
    const project = withRepository(await realProject(steps));
    const theirs = `\n[mcp_servers.tx]\nurl = "${project.model.url}/mcp"\n`;
    project.write("../home/.codex/config.toml", project.read("../home/.codex/config.toml") + theirs);
    await project.add("Look");

    expect((await project.drain("--agent", "codex", "--max-attempts", "1")).code).toBe(0);
    expect(project.git("show", "main:found.txt")).toMatch(/\/tx$/);
  });

  test("is charged with a subagent's tokens", async () => {
    const tools = "multi_agent_v1";
    const parent = inOrder(
      { tool: ["spawn_agent", { message: "Be the helper" }, tools] },
      ({ text }) => ({
        tool: ["wait_agent", { targets: [/agent_id\\":\\"([\w-]+)/.exec(text)?.[1]] }, tools],
      }),
      { tx: ["tx_done", { summary: "Helped.", noChange: true }] },
    );
    const project = await realProject((turn) => (turn.taskId ? parent(turn) : { say: "Helped." }));
    const id = await project.add("Delegate");

    expect((await project.drain("--agent", "codex", "--max-attempts", "1")).code).toBe(0);

    const { turns } = project.model;
    expect(turns.filter(({ taskId }) => !taskId)).toHaveLength(1);
    expect((await project.runs(id))[0].usage.inputTokens).toBe(100 * turns.length);
  });
});
