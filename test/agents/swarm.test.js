import { describe, expect, test } from "vitest";
import { AGENTS, inOrder, realProject } from "./real-project.js";

describe.each(AGENTS)("the real %s", (agent) => {
  test("five workers finish a ten-task graph, editing files and reporting through MCP", async () => {
    const project = await realProject(
      inOrder(
        ({ taskId }) => ({ write: [`${taskId}.txt`, `work for ${taskId}\n`] }),
        { shell: 'echo "in $TX_RUN_ID"' },
        ({ taskId }) => ({ tx: ["tx_done", { summary: `wrote ${taskId}.txt` }] }),
      ),
    );
    const ids = [];
    for (let index = 0; index < 10; index++) {
      ids.push(
        await project.add(`Part ${index}`, { blockedBy: index < 5 ? [] : [ids[index - 5], ids[index - 4]] }),
      );
    }

    const { code, stderr, events } = await project.drain(
      "-n",
      "5",
      "--agent",
      agent,
      "--model",
      "scripted-1",
    );

    expect(code, stderr + JSON.stringify(events("run.ended"))).toBe(0);
    expect(
      events()
        .slice(1, 6)
        .map(({ type }) => type),
    ).toEqual(Array(5).fill("run.started"));
    for (const id of ids) {
      expect(await project.task(id)).toMatchObject({
        status: "done",
        summary: `wrote ${id}.txt`,
        runs: [
          { agent, status: "completed", usage: { inputTokens: 400, cachedTokens: 200, outputTokens: 80 } },
        ],
      });
      expect(project.read(`${id}.txt`)).toBe(`work for ${id}\n`);
    }
    expect(new Set(project.model.turns.map(({ model }) => model))).toEqual(new Set(["scripted-1"]));
    expect(project.model.turns.find(({ taskId }) => taskId === ids[5]).text).toContain(`wrote ${ids[0]}.txt`);

    const [run] = await project.runs(ids[9]);
    const { stdout } = await project.tx("trace", "show", run.id, "--full");
    const tools = stdout.split("\n").filter((line) => line.includes("[tool]"));
    expect(tools).toEqual([
      expect.stringMatching(new RegExp(`(Write|apply_patch): .*${ids[9]}.txt`)),
      expect.stringMatching(/(Bash|shell): .*echo/),
      expect.stringContaining(`mcp__tx__tx_done: wrote ${ids[9]}.txt`),
    ]);
    expect(stdout).toMatch(/\[span\] +tasks.done \d+ms ok/);
    expect(await project.client.runs.transcript(run.id)).toContainEqual(
      expect.objectContaining({ type: "tool_result", content: expect.stringContaining(`in ${run.id}`) }),
    );
  });

  test("finds the server that `tx init` registers, and a run still gets its own", async () => {
    const project = await realProject(inOrder({ tx: ["tx_done", {}] }));
    project.git("init", "--quiet");
    const trust = `\n[projects.${JSON.stringify(project.dir)}]\ntrust_level = "trusted"\n`;
    project.write("../home/.codex/config.toml", project.read("../home/.codex/config.toml") + trust);
    await project.json("init", `--${agent}`);

    const listed = await project.run(agent, ["mcp", "get", "tx"], { input: "" }).ended;
    expect(listed.code, listed.stderr).toBe(0);
    expect(listed.stdout).toMatch(/mcp-server|\.mcp\.json/);

    const settings = project.read("../home/.codex/config.toml");
    const id = await project.add("Report");
    expect((await project.drain("--agent", agent)).code).toBe(0);
    expect(await project.task(id)).toMatchObject({ status: "done", runs: [{ status: "completed" }] });
    expect(project.read("../home/.codex/config.toml")).toBe(settings);
    expect(project.has("../home/.claude/settings.json")).toBe(false);
  });
});

test("claude keeps the tx tools when the user gives an allow-list, and is denied the rest", async () => {
  const project = await realProject(inOrder({ shell: "node -e 0" }, { tx: ["tx_done", {}] }));
  const id = await project.add("Restricted");

  expect((await project.drain("--agent", "claude", "--", "--allowedTools", "Read")).code).toBe(0);

  const [run] = await project.runs(id);
  expect(await project.client.runs.transcript(run.id)).toContainEqual(
    expect.objectContaining({ type: "denied", content: "permission denied: Bash" }),
  );
});
