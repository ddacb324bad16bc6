import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject, withRepository } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

const CHECK = 'echo ran >> "$NOTES/checks"; test ! -e forbidden || test ! -e work.txt';

async function inReview() {
  const project = withRepository(
    fakeClaudeProject(
      'init(); say("Hi."); fs.writeFileSync("work.txt", "draft " + launch + "\\n"); report(); result({ total_cost_usd: launch / 4 });',
    ),
  );
  const id = await project.add("Draft");
  const next = await project.add("Next", { blockedBy: [id], labels: ["later"] });
  const work = () => project.drain("--land", "review", "--verify", CHECK);
  expect((await work()).code).toBe(0);
  return { ...project, id, next, work };
}

describe("--land review", () => {
  test("holds work with its summary, diff, checks and cost, and approval lands it with no swarm running", async () => {
    const project = await inReview();
    const { id, next } = project;
    expect([(await project.task(id)).status, (await project.task(next)).isReady, project.subjects()]).toEqual(
      ["review", false, ["Start"]],
    );
    expect(await project.json("review", "list")).toMatchObject([
      { taskId: id, summary: "reported", checks: [CHECK], usage: { costUsd: 0.25 } },
    ]);
    const shown = (await project.tx("review", "diff", id)).stdout;
    for (const part of ["reported", "+draft 1", "passed", "$0.25"]) expect(shown).toContain(part);
    expect((await project.tx("done", id)).stderr).toContain("has not landed");

    expect(await project.json("review", "approve", id)).toMatchObject({
      status: "done",
      summary: "reported",
    });

    expect([
      project.read("work.txt"),
      project.launches().length,
      project.notes("checks").length,
      project.worktreeCount(),
    ]).toEqual(["draft 1\n", 1, 1, 0]);
    expect(await project.task(next)).toMatchObject({ isReady: true, runs: [] });
  });

  test("a rejection goes back to the same conversation with the reason, and costs no attempt", async () => {
    const project = await inReview();
    await project.json("review", "reject", project.id, "--reason", "Use fewer words.");
    await project.work();

    expect(project.launches()[1]).toMatchObject({
      args: expect.arrayContaining(["--resume"]),
      prompt: expect.stringContaining("Use fewer words."),
    });
    expect(await project.json("review", "approve", project.id)).toMatchObject({
      status: "done",
      attempts: 0,
    });
    expect([project.read("work.txt"), project.subjects()]).toEqual(["draft 2\n", ["Start", "Draft"]]);
  });

  test.each([
    ["fails the swarm's check", { forbidden: "" }, "verify_failed"],
    ["conflicts", { "work.txt": "the user's" }, "conflict"],
  ])("approved work that %s on the new tip goes back to its agent", async (_, change, reason) => {
    const project = await inReview();
    project.commit(change);

    expect(await project.tx("review", "approve", project.id)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("approved but did not land"),
    });
    expect(await project.task(project.id)).toMatchObject({
      status: "ready",
      runs: [{ reason }, { reason: "review" }],
    });
    expect([project.subjects(), project.launches().length]).toEqual([["Start", "By the user"], 1]);
  });

  test("lands the person's edits, checked again, and is no swarm in the status", async () => {
    const project = await inReview();
    const { path } = await project.json("worktree", "path", project.id);
    const before = await project.json("status");
    writeFileSync(join(path, "work.txt"), "edited\n");
    expect((await project.json("review", "diff", project.id)).diff).toContain("+edited");

    await project.json("review", "approve", project.id);

    expect([project.read("work.txt"), project.subjects(), project.notes("checks").length]).toEqual([
      "edited\n",
      ["Start", "Draft"],
      2,
    ]);
    expect(await project.json("status")).toMatchObject({
      lastSwarm: { id: before.lastSwarm.id },
      usage: { costUsd: 0.25 },
    });
  });

  test("an approval is of the work as it was, so a later edit is reviewed again", async () => {
    const project = await inReview();
    const { path } = await project.json("worktree", "path", project.id);
    await project.json("review", "approve", project.id, "--no-wait");
    writeFileSync(join(path, "work.txt"), "slipped in\n");

    await project.drain();

    expect([(await project.task(project.id)).status, project.subjects()]).toEqual(["review", ["Start"]]);
  });

  test("work that was rejected is reviewed again, even when a swarm that merges redoes it", async () => {
    const project = await inReview();
    await project.json("review", "reject", project.id, "--reason", "No.");
    await project.drain();
    expect([(await project.task(project.id)).status, project.launches().length, project.subjects()]).toEqual([
      "review",
      2,
      ["Start"],
    ]);
  });

  test("a running swarm lands what is approved, and a run can approve nothing", async () => {
    const project = gitProject();
    const first = await project.add("first", { score: 1 });
    const second = await project.add("second");
    project.swarm(
      "--land",
      "review",
      "--exec",
      `touch "$TX_TASK_TITLE"; tx review approve ${first} 2> "$NOTES/refusal"; true`,
    );
    await until(async () => (await project.task(second)).status === "review");
    expect(project.notes("refusal")[0]).toContain("a run may not approve");

    await project.json("review", "approve", first, "--no-wait");
    await project.json("review", "approve", second);
    await until(async () => (await project.task(first)).status === "done");
    expect(project.files()).toEqual(["README.md", "first", "second"]);
  });

  test("works without git, and refuses a task that is not in review", async () => {
    const project = scratchProject();
    const id = await project.add("In place");
    expect((await project.tx("review", "approve", id)).stderr).toContain("no work waiting for review");

    await project.drain("--land", "review", "--exec", "true");
    expect((await project.tx("review", "reject", id)).stderr).toContain("reason is required");
    expect((await project.json("review", "approve", id)).status).toBe("done");
  });
});
