import { expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { scratchProject } from "../support/project.js";

const PLAN = "- Add the table\n  verify: true\n- Add the route\n  after: Add the table\n";

function planner(answer) {
  const project = scratchProject();
  project.note("answer", answer);
  return { ...project, exec: ["--exec", 'cp "$TX_PROMPT_FILE" "$NOTES/prompt"; cat "$NOTES/answer"'] };
}

test("a plan is saved to be read, and makes no task until it is imported", async () => {
  const project = planner(`Here you are:\n\n\`\`\`markdown\n${PLAN}\`\`\`\nGood luck.`);

  const { plan, path } = await project.json("plan", "Let people sign up; $(touch gotcha)", ...project.exec);

  expect([plan, await project.json("list"), project.has("gotcha")]).toEqual([PLAN, [], false]);
  expect(project.notes("prompt")).toContain("Let people sign up; $(touch gotcha)");
  expect((await project.json("import", path)).added).toHaveLength(2);
});

test("decompose --yes gives a task its children", async () => {
  const project = planner(PLAN);
  const id = await project.add("Sign-up", { description: "By e-mail" });

  await project.json("decompose", id, "--yes", ...project.exec);

  const [table, route] = await project.client.tasks.children(id);
  expect([table.verify, route.blockedBy]).toEqual(["true", [table.id]]);
  expect(project.notes("prompt")).toContain("By e-mail");
});

test("an answer that is no plan is an error, and is kept", async () => {
  const project = planner("I would rather not.");

  const { code, stderr } = await project.tx("plan", "Anything", "--yes", ...project.exec);

  expect([code, project.read(".tx/plans/anything.md")]).toEqual([1, "I would rather not.\n"]);
  expect(stderr).toContain("anything.md");
});

test("an agent that fails is named with the cause, and its run can be traced", async () => {
  const project = fakeClaudeProject('console.error("out of cheese"); process.exit(3);');

  const { code, stderr } = await project.tx("plan", "Anything");

  expect([code, stderr]).toEqual([1, expect.stringContaining("claude gave no answer")]);
  expect((await project.tx("trace", "show", (await project.runs())[0].id)).stdout).toContain("out of cheese");
});
