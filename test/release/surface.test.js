import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/project.js";
import { holds, presentFacts, releasedFacts } from "./surface.js";

const [present, released] = [new Set(await presentFacts()), new Set(releasedFacts())];

test("every command, flag, tool, route and export that has been released is still there", () => {
  expect(released.size).toBeGreaterThan(1000);
  expect([...released].filter((fact) => !holds(fact, present))).toEqual([]);
});

test.each([
  ["command x: (<a>)", "command x: ([b])", true],
  ["command x: (<a>)", "command x: (<a>[b])", true],
  ["command x: ([a])", "command x: (<a>)", false],
  ["command x: (<a>)", "command x: (<a><b>)", false],
  ["command x: (<a>)", "command x: ()", false],
  ["command x: (<a...>)", "command x: (<a>)", false],
  ["tool x: (a,b)", "tool x: (b)", true],
  ["tool x: (a)", "tool x: (a,b)", false],
  ["tool x: ()", "tool y: ()", false],
])("whether %s is kept by %s", (fact, now, isKept) => {
  expect(holds(fact, new Set([now]))).toBe(isKept);
});

test("all that is there now is on record, which `npm run surface` sees to", () => {
  expect([...present].filter((fact) => !released.has(fact))).toEqual([]);
});

test("the library's types compile for a program that does not have Node's", () => {
  const entries = ["index", "agent-sdk", "testing"].map((name) => `dist/types/${name}.d.ts`);
  const flags = ["--ignoreConfig", "--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"];
  const { status, stdout } = spawnSync("node_modules/.bin/tsc", [...flags, ...entries], {
    cwd: ROOT,
    encoding: "utf8",
  });
  expect([status, stdout]).toEqual([0, ""]);
});
