import { expect, test } from "vitest";
import { AGENTS, inOrder, realProject } from "./real-project.js";

test.each(AGENTS)("the real %s proposes a plan, and may not change the project meanwhile", async (agent) => {
  const project = await realProject(
    inOrder(
      { shell: "echo changed > touched.txt" },
      { say: "- Add the table\n- Add the route\n  after: Add the table" },
    ),
  );

  await project.json("plan", "Let people sign up", "--agent", agent, "--yes");

  expect(await project.json("ready")).toMatchObject([{ title: "Add the table" }]);
  expect(project.model.turns.at(-1)).toMatchObject({
    results: 1,
    text: expect.stringContaining("Let people sign up"),
  });
  expect(project.has("touched.txt")).toBe(false);
});
