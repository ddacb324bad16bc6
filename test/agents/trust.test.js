import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { until } from "../support/wait.js";
import { flagsFor, interactiveProject } from "./interactive-project.js";
import { AGENTS, inOrder, REPORT } from "./real-project.js";

const WORK = inOrder(({ taskId }) => ({ shell: `echo made > ${taskId}.txt` }), REPORT);

/** Work that does not begin until so many tasks have reached the model, each of which has a folder to itself. */
function together(amount) {
  const begun = new Set();
  return async (turn) => {
    begun.add(turn.taskId);
    await until(() => begun.size >= amount);
    return WORK(turn);
  };
}

function dialogs(project, amount = 1) {
  return until(async () => {
    const found = (await project.client.attention()).filter(({ kind }) => kind === "dialog");
    return found.length >= amount && found;
  });
}

async function foldersOf(project) {
  return new Set((await project.runs()).map(({ cwd }) => cwd));
}

describe.each(AGENTS)("the real %s", (agent) => {
  const answer = (project, { taskId }, keys = agent === "claude" ? "Down,Enter" : "Enter") =>
    project.json("run", "say", taskId, "--keys", keys);

  test.each(["tmux", "pty"])("asks nothing in any folder of a trusted project, in %s", async (mode) => {
    const project = await interactiveProject(together(2));
    const ids = [await project.add("One"), await project.add("Two")];

    const { code, stdout } = await project.drain("-n", "2", ...flagsFor(agent, mode));

    expect(stdout).not.toContain("waits for a person");
    expect([code, (await foldersOf(project)).size]).toEqual([0, 2]);
    expect(project.files().sort()).toEqual(["README.md", ...ids.map((id) => `${id}.txt`)].sort());
    expect(project.configOf("codex")).not.toContain("task-");
  });

  test.each(["tmux", "pty"])("takes one answer for folders that are asking already, in %s", async (mode) => {
    const project = await interactiveProject(together(2), { isTrusted: false });
    await project.add("One");
    await project.add("Two");
    const swarm = project.swarm("--drain", "-n", "2", ...flagsFor(agent, mode));

    await answer(project, (await dialogs(project, 2))[0]);

    expect((await swarm.ended).code).toBe(0);
    expect((await project.runs()).map(({ reason }) => reason)).toEqual(["succeeded", "succeeded"]);
    expect(project.files()).toHaveLength(3);
    expect(project.configOf(agent)).not.toContain(`"${project.dir}"`);
  });

  test("keeps that answer for a later swarm, when the folder in which it was given is gone", async () => {
    const project = await interactiveProject(WORK, { isTrusted: false });
    await project.add("One");
    const swarm = project.swarm("--drain", ...flagsFor(agent, "pty"));
    await answer(project, (await dialogs(project))[0]);
    await swarm.ended;
    await project.json("worktree", "clean");
    await project.add("Two");

    const { code, stdout } = await project.drain("--worktree-dir", "../elsewhere", ...flagsFor(agent, "pty"));

    expect(stdout).not.toContain("waits for a person");
    expect([code, (await foldersOf(project)).size]).toEqual([0, 2]);
  });

  test("asks after a headless run, and with only the paths around the project trusted", async () => {
    const project = await interactiveProject(WORK, { isTrusted: false });
    for (const path of [project.base, `${project.dir}-2`, join(project.dir, "docs")]) project.trust(path);
    await project.add("One");
    expect((await project.drain(...flagsFor(agent, "headless"))).code).toBe(0);

    await project.add("Two");
    project.swarm(...flagsFor(agent, "pty"));

    expect((await dialogs(project))[0].message).toMatch(/trust/i);
  });

  test("asks again once the project is no longer trusted", async () => {
    const project = await interactiveProject(WORK);
    await project.add("One");
    expect((await project.drain(...flagsFor(agent, "pty"))).code).toBe(0);

    project.distrust(project.dir);
    await project.add("Two");
    project.swarm(...flagsFor(agent, "pty"));

    expect((await dialogs(project))[0].message).toMatch(/trust/i);
    expect((await foldersOf(project)).size).toBe(1);
  });

  test("asks nothing for a project in a subfolder of a trusted repository's linked worktree", async () => {
    const project = await interactiveProject(WORK, { files: { "apps/web/README.md": "# Web\n" } });
    project.git("worktree", "add", "--quiet", "../linked");
    const cwd = join(project.base, "linked/apps/web");
    const env = { TX_DB: join(cwd, ".tx/tasks.db") };
    const tx = (...args) => project.start(args, { cwd, env }).ended;
    await tx("add", "One");

    const { code, stdout } = await tx("worker", "start", "--drain", "--json", ...flagsFor(agent, "pty"));

    expect(stdout).not.toContain("waits for a person");
    expect(code).toBe(0);
    expect(project.files("linked")).toContainEqual(expect.stringMatching(/^apps\/web\/tx-\w+\.txt$/));
  });

  if (agent !== "codex") return;
  test("takes one review of the project's hooks for all its folders", async () => {
    const hooks = { SessionStart: [{ hooks: [{ type: "command", command: 'pwd >> "$NOTES/hook"' }] }] };
    const project = await interactiveProject(WORK, {
      files: { ".codex/hooks.json": JSON.stringify({ hooks }) },
    });
    await project.add("One");
    const swarm = project.swarm("--drain", ...flagsFor(agent, "pty"));
    await answer(project, (await dialogs(project))[0], "Down,Enter");
    await swarm.ended;
    // As if the review had been in the project itself.
    const [first] = await foldersOf(project);
    project.write("../home/.codex/config.toml", project.configOf("codex").replace(first, project.dir));
    await project.add("Two");

    const { code, stdout } = await project.drain("--worktree-dir", "../elsewhere", ...flagsFor(agent, "pty"));

    expect(stdout).not.toContain("waits for a person");
    expect([code, project.notes("hook")]).toEqual([0, [...(await foldersOf(project))]]);
  });
});
