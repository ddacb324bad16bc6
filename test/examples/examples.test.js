import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { linkPackages } from "../support/manual.js";
import { ROOT, scratchProject, withTxOnPath } from "../support/project.js";

function runExample(project, name) {
  return project.run(join(ROOT, "node_modules/.bin/tsx"), [join(ROOT, "examples", name)]).ended;
}

test("the hook example works through the tasks", async () => {
  const project = scratchProject();
  const first = await project.add("First");
  await project.add("Second", { blockedBy: [first] });

  expect(await runExample(project, "hook.ts")).toMatchObject({ code: 0, stdout: "2 completed, 0 failed\n" });
  expect(project.read(`${first}.md`)).toBe("# First\n");
});

test("the example of a test passes against the built package, even inside a run", async () => {
  const project = scratchProject({ env: { TX_RUN_ID: "run-000000000000", TX_DB: "other.db" } });
  linkPackages(project);
  project.write("hook-test.ts", readFileSync(join(ROOT, "examples/hook-test.ts")));
  const { code, stdout } = await project.run(join(ROOT, "node_modules/.bin/tsx"), ["hook-test.ts"]).ended;

  expect([code, stdout]).toEqual([0, expect.stringMatching(/pass 2\n/)]);
  expect(readdirSync(project.dir)).toEqual(["hook-test.ts"]);
});

test("the custom context example leaves a transcript and a span", async () => {
  const project = scratchProject();
  const id = await project.add("quiet");

  expect((await runExample(project, "custom-context.ts")).code).toBe(0);

  const { stdout } = await project.tx("trace", "show", (await project.runs(id))[0].id, "--full");
  expect([/\[agent\] +QUIET/.test(stdout), /\[span\] +shout/.test(stdout)]).toEqual([true, true]);
});

test("the shell loop takes tasks in order, and returns one that fails", async () => {
  const project = scratchProject();
  const env = withTxOnPath(project);
  const loop = (...args) => project.run(join(ROOT, "examples/loop.sh"), args, { env }).ended;
  const first = await project.add("First");
  const second = await project.add("Second", { blockedBy: [first], score: 9 });

  expect([(await loop("false")).code, (await project.task(first)).status]).toEqual([1, "ready"]);
  expect((await loop("echo", "doing")).stdout.match(/^doing .*/gm)).toEqual([
    `doing ${first}`,
    `doing ${second}`,
  ]);
  expect(await project.json("list", "--status", "done")).toHaveLength(2);
});

test("the demo builds a working program through a hang, a crash, a failed check and a conflict", async () => {
  const { code, stdout } = await runExample(scratchProject(), "demo/demo.ts");

  expect(code, stdout).toBe(0);
  for (const part of [
    "stalled: no progress",
    "a scripted crash",
    "the check `node",
    "conflict with main in README.md",
    "12 done, 0 failed",
  ]) {
    expect(stdout).toContain(part);
  }
  expect(stdout).toMatch(/^task +█+ 4$/m);
  expect(stdout.match(/^[0-9a-f]{7,} [A-Z]/gm)).toHaveLength(13);
  expect(stdout.split("tx report\n").at(-1)).toMatch(/^So far: 12 landed\n.*Time and cost\n.[^\n]+\n$/s);
});
