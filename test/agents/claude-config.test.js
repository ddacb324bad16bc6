import { chmodSync, mkdirSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { flagsFor, interactiveProject } from "./interactive-project.js";
import { inOrder, REPORT } from "./real-project.js";

/** Runs a task with a program that is launched as claude is, and leaves claude's config to tx alone. */
async function launchOnce(project) {
  project.write("../stand-in", "#!/bin/sh\nexit 1\n", 0o755);
  project.write(".tx/config.toml", `[agents.claude]\ncommand = "${join(project.base, "stand-in")}"\n`);
  const id = await project.add("Work");
  await project.drain(...flagsFor("claude", "headless"));
  return (await project.runs(id))[0].cwd;
}

test("only the folder's entry is added to claude's config, which stays private", async () => {
  const project = await interactiveProject(inOrder(REPORT));
  const file = join(project.home, ".claude.json");
  chmodSync(file, 0o600);
  const before = JSON.parse(project.configOf("claude"));

  const folder = await launchOnce(project);

  const entry = { hasTrustDialogAccepted: true, copiedByTx: ["hasTrustDialogAccepted"] };
  expect(JSON.parse(project.configOf("claude"))).toEqual({
    ...before,
    projects: { ...before.projects, [folder]: entry },
  });
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test.each([
  ["trusts nothing", '{"projects":{}}'],
  ["is broken", '{"projects":'],
])("a config that %s is left as it is", async (_, text) => {
  const project = await interactiveProject(inOrder(REPORT));
  project.write("../home/.claude.json", text);

  expect(await launchOnce(project)).toContain("task-1");
  expect(project.configOf("claude")).toBe(text);
});

test("a lock that a dead claude left on its config is taken over", async () => {
  const project = await interactiveProject(inOrder(REPORT));
  const lock = join(project.home, ".claude.json.lock");
  mkdirSync(lock);
  utimesSync(lock, 0, 0);

  const folder = await launchOnce(project);

  expect(JSON.parse(project.configOf("claude")).projects[folder].hasTrustDialogAccepted).toBe(true);
  expect(project.has("../home/.claude.json.lock")).toBe(false);
});
