import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { until } from "../support/wait.js";
import { flagsFor, interactiveProject, MODES } from "./interactive-project.js";
import { inOrder, REPORT } from "./real-project.js";

const WORK = inOrder({ shell: "echo made > made.txt" }, REPORT);

/** An MCP server that only notes that it was started, and for which task. */
function server(name) {
  return {
    [name]: {
      command: "sh",
      args: ["-c", `echo ${name} >> "$NOTES/started"; echo "$TX_TASK_TITLE" >> "$NOTES/${name}"`],
    },
  };
}

/** The marks in the instructions that reached the model. */
function marksSeen(project) {
  return project.model.turns[0].text.match(/MARK_\w+/g)?.sort();
}

async function drain(project, flags, cwd = project.dir) {
  await project.start(["add", "Work"], { cwd }).ended;
  const { code, stdout } = await project.start(["worker", "start", "--drain", ...flags], { cwd }).ended;
  expect(stdout).not.toContain("waits for a person");
  expect(code, stdout).toBe(0);
}

describe.each(MODES)("in %s mode", (mode) => {
  test("the real claude has the project's instructions and settings, and lands only its work", async () => {
    const files = { "CLAUDE.md": "MARK_tracked\n", ".gitignore": "CLAUDE.local.md\n" };
    const project = await interactiveProject(WORK, { files, isTrusted: false });
    project.trust(project.dir, { mcpServers: server("private") });
    project.write("CLAUDE.local.md", "MARK_ignored\n");
    project.write(".mcp.json", JSON.stringify({ mcpServers: server("untracked") }));
    project.write(
      ".claude/settings.local.json",
      JSON.stringify({ model: "local-model", enabledMcpjsonServers: ["untracked"] }),
    );

    await drain(project, flagsFor("claude", mode));

    expect(marksSeen(project)).toEqual(["MARK_ignored", "MARK_tracked"]);
    expect(project.model.turns[0].model).toBe("local-model");
    expect(new Set(project.notes("started"))).toEqual(new Set(["private", "untracked"]));
    expect(project.files()).toEqual([".gitignore", "CLAUDE.md", "made.txt"]);
  });

  test("the real claude has what lies above the project, once each", async () => {
    const project = await interactiveProject(WORK, { isTrusted: false });
    // A clone two levels down, below directories that are not above its tasks' folders.
    const cwd = join(project.base, "code/team/app");
    project.git("clone", "--quiet", ".", cwd);
    project.trust(cwd, { hasClaudeMdExternalIncludesApproved: true });
    const files = {
      "CLAUDE.md": "MARK_above_both\n",
      "code/.claude/rules/tests.md": "MARK_rule\n",
      "code/team/CLAUDE.md": "MARK_parent\n@style.md\n",
      "code/team/style.md": "MARK_imported\n",
      "code/team/.mcp.json": JSON.stringify({ mcpServers: server("parent") }),
      "code/team/app/.claude/settings.local.json": JSON.stringify({ enabledMcpjsonServers: ["parent"] }),
    };
    for (const [path, content] of Object.entries(files)) project.write(`../${path}`, content);

    await drain(project, flagsFor("claude", mode), cwd);

    expect(marksSeen(project)).toEqual(["MARK_above_both", "MARK_imported", "MARK_parent", "MARK_rule"]);
    expect(project.notes("started")).toContain("parent");
  });

  test("the real codex has the project's instructions and settings, and lands only its work", async () => {
    const files = { "AGENTS.md": "MARK_tracked\n" };
    const project = await interactiveProject(WORK, { files });
    project.write(".codex/config.toml", 'model = "local-model"\n');

    await drain(project, flagsFor("codex", mode));

    expect([marksSeen(project), project.model.turns[0].model]).toEqual([["MARK_tracked"], "local-model"]);
    expect(project.files()).toEqual(["AGENTS.md", "made.txt"]);
  });
});

test("the real codex has an untracked override, even one that links out of the project", async () => {
  const project = await interactiveProject(WORK, { files: { "AGENTS.md": "MARK_tracked\n" } });
  project.write("../dotfiles/agents.md", "MARK_override\n");
  symlinkSync("../dotfiles/agents.md", join(project.dir, "AGENTS.override.md"));

  await drain(project, flagsFor("codex", "headless"));

  expect(marksSeen(project)).toEqual(["MARK_override"]);
  expect(project.files()).toEqual(["AGENTS.md", "made.txt"]);
});

test("the real codex is not given the settings of a project that is not trusted", async () => {
  const project = await interactiveProject(WORK, { isTrusted: false });
  project.write(".codex/config.toml", 'model = "local-model"\n');

  await drain(project, flagsFor("codex", "headless"));

  expect(project.model.turns[0].model).toBe("mock-model");
});

test("the settings that the real claude writes in its folder are not committed", async () => {
  // Forced, because claude has git ignore the file where it can.
  const commit = { shell: "git add --force --all && git ls-files > made.txt" };
  const files = { ".mcp.json": JSON.stringify({ mcpServers: server("tracked") }) };
  const project = await interactiveProject(inOrder(commit, REPORT), { files });
  const id = await project.add("Work");
  const swarm = project.swarm("--drain", ...flagsFor("claude", "pty"));
  await until(async () => (await project.client.attention()).length > 0);

  await project.json("run", "say", id, "--keys", "Up,Up,Enter");

  expect((await swarm.ended).code, (await project.tx("run", "peek", id)).stdout).toBe(0);
  expect(project.read("made.txt")).toContain(".claude/settings.local.json");
  expect(project.files()).toEqual([".mcp.json", "made.txt"]);
});

test("one answer on an MCP server does for the real claude in folders that are asking, and in later ones", async () => {
  const files = { ".mcp.json": JSON.stringify({ mcpServers: server("tracked") }) };
  const work = inOrder(({ taskId }) => ({ shell: `echo made > ${taskId}.txt` }), REPORT);
  const project = await interactiveProject(work, { files });
  const [first] = [await project.add("One"), await project.add("Two")];
  await project.add("Three", { blockedBy: [first] });
  const swarm = project.swarm("--drain", "-n", "2", ...flagsFor("claude", "pty"));
  await until(async () => (await project.client.attention()).length === 2);

  await project.json("run", "say", first, "--keys", "Up,Up,Enter");

  expect((await swarm.ended).code).toBe(0);
  expect(new Set(project.notes("tracked"))).toEqual(new Set(["One", "Two", "Three"]));
  expect(project.has(".claude")).toBe(false);
});
