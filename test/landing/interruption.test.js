import { describe, expect, test } from "vitest";
import { gitProject, together, WRITE_OWN_FILE } from "../support/git-project.js";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const AGENT = `echo "$TX_TASK_TITLE" >> "$NOTES/ran"; ${WRITE_OWN_FILE}; cat a.txt`;

/** Shell that, the first time, says that it has been reached and waits to be let go. */
const PAUSE = `[ -e "$NOTES/reached" ] || { echo yes > "$NOTES/reached"; ${untilNote("go")}; }`;
const onMain = (state) => `if [ "$1" = ${state} ] && grep -q refs/heads/main; then ${PAUSE}; fi`;

async function killedAt({ hook, script, args = [] }) {
  const project = gitProject();
  if (hook) project.hook(hook, script);
  const a = await project.add("a");
  await project.add("b", { blockedBy: [a] });

  const swarm = project.swarm("--exec", AGENT, "--grace", "200ms", ...args);
  await until(() => project.notes("reached").length);
  swarm.child.kill("SIGKILL");
  await swarm.ended;
  project.note("go");
  return { ...project, a };
}

describe("a supervisor that is killed", () => {
  test.each([
    ["while a worktree is made", { hook: "post-checkout", script: PAUSE }, ["a", "b"]],
    ["during the set-up", { args: ["--setup", PAUSE] }, ["a", "b"]],
    ["during the commit", { hook: "pre-commit", script: PAUSE }, ["a", "a", "b"]],
    ["during the checks", { args: ["--verify", PAUSE] }, ["a", "b"]],
    [
      "just before the target moves",
      { hook: "reference-transaction", script: onMain("prepared") },
      ["a", "b"],
    ],
    ["between merge and settle", { hook: "post-merge", script: PAUSE }, ["a", "b"]],
  ])("%s is followed by one that lands each task once", async (_, moment, agentsRun) => {
    const project = await killedAt(moment);

    expect((await project.drain("--exec", AGENT, "--max-attempts", "1")).code).toBe(0);

    expect([project.subjects(), project.notes("ran")]).toEqual([["Start", "a", "b"], agentsRun]);
    expect([
      project.branches(),
      project.worktreeCount(),
      project.git("status", "--porcelain", "-uno"),
    ]).toEqual([["main"], 0, ""]);
  });

  test("after the merge is found by reconcile to have landed", async () => {
    const project = await killedAt({ hook: "post-merge", script: PAUSE });

    await project.json("coordinator", "reconcile");

    expect(await project.task(project.a)).toMatchObject({
      status: "done",
      runs: [{ status: "completed", commit: project.git("rev-parse", "main") }],
    });
    expect(project.worktreeCount()).toBe(0);
  });
});

test("a batch whose supervisor is killed after the merge is found to have landed, and leaves no branch", async () => {
  const project = gitProject();
  for (const title of ["a", "b", "c"]) await project.add(title);
  const swarm = project.swarm(
    "-n",
    "3",
    "--checks",
    "1",
    "--verify",
    untilNote("check"),
    "--exec",
    `${WRITE_OWN_FILE}; ${together(3)}`,
  );
  await until(async () => (await project.client.queue.list()).length === 3);
  project.hook("post-merge", `[ "$(ls *.txt | wc -l)" -lt 3 ] || { ${PAUSE}; }`);
  project.note("check");
  await until(() => project.notes("reached").length);
  swarm.child.kill("SIGKILL");
  await swarm.ended;
  project.note("go");

  await Promise.all([project.json("coordinator", "reconcile"), project.json("coordinator", "reconcile")]);
  await project.drain("--exec", "false");

  expect([(await project.json("status")).tasks, project.subjects().length, project.branches()]).toEqual([
    { done: 3 },
    4,
    ["main"],
  ]);
});

describe("a cancel", () => {
  test.each([
    ["before the target has moved lands nothing", { args: ["--verify", PAUSE] }, "needs_review", ["Start"]],
    ["after the target has moved comes too late", { hook: "post-merge" }, "done", ["Start", "a"]],
  ])("%s", async (_, { hook, args = [] }, status, subjects) => {
    const project = gitProject();
    if (hook) project.hook(hook, PAUSE);
    const id = await project.add("a");
    const swarm = project.swarm("--drain", "--exec", AGENT, ...args);
    await until(() => project.notes("reached").length);
    const [run] = await project.runs(id);

    const cancelling = project.client.runs.cancel(run.id);
    await until(async () =>
      (await project.client.runs.get(run.id)).events.some(({ eventType }) => eventType === "run.stopping"),
    );
    project.note("go");
    await Promise.all([cancelling, swarm.ended]);

    expect([(await project.task(id)).status, project.subjects()]).toEqual([status, subjects]);
  });
});
