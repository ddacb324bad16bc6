import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT, scratchProject } from "../support/project.js";
import { send, sharedState } from "./clones.js";

// Public data that is no part of this repository. docs/code.md says where it comes from.
const DATA = process.env.TX_TEST_DATA ?? join(ROOT, "../shared/data");

async function importAndCarryOver(path) {
  const [project, empty] = [scratchProject(), scratchProject()];
  const report = await project.json("import", join(DATA, path));
  const state = await sharedState(project);

  await send(project, empty);
  expect(await sharedState(empty)).toEqual(state);
  expect(await project.json("import", join(DATA, path))).toMatchObject({ added: [], changed: [] });
  return { ...state, report, count: (matches) => state.tasks.filter(matches).length };
}

describe.skipIf(!existsSync(DATA))("other tools' real files import whole, and survive an export", () => {
  test("Beads", async () => {
    const { tasks, count, report } = await importAndCarryOver("beads/issues.jsonl");

    expect({
      tasks: tasks.length,
      done: count(({ status }) => status === "done"),
      tombstones: report.skipped.filter(({ reason }) => reason === "it is a tombstone").length,
      links: tasks.flatMap(({ blockedBy }) => blockedBy).length,
      withParent: count(({ parentId }) => parentId),
    }).toEqual({ tasks: 2657, done: 2318, tombstones: 346, links: 518, withParent: 532 });
  });

  test("the earlier tx's streams", async () => {
    const { tasks, decisions, count } = await importAndCarryOver("tx-streams");

    expect([tasks.length, count(({ parentId }) => parentId), decisions.length]).toEqual([164, 11, 1]);
    expect(
      ["backlog", "done", "active", "blocked"].map((wanted) => count(({ status }) => status === wanted)),
    ).toEqual([125, 37, 1, 1]);
  });
});
