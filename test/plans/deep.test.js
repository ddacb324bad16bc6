import { expect, test } from "vitest";
import { scratchProject } from "../support/project.js";

test.each(["after", "parent"])("a chain 10,000 deep by %s overflows no stack", async (field) => {
  const project = scratchProject({ store: "sqlite" });
  const chain = Array.from({ length: 10_000 }, (_, at) => ({
    id: `t${at}`,
    title: `Step ${at}`,
    [field]: at ? `t${at - 1}` : null,
  }));
  project.write("chain.json", JSON.stringify(chain.reverse()));

  expect((await project.json("import", "chain.json")).added).toHaveLength(10_000);

  expect((await project.json("graph")).longestChain.length).toBe(field === "after" ? 10_000 : 1);
  const [first, last] = field === "after" ? ["t0", "t9999"] : ["t9999", "t0"];
  expect((await project.json("why", last)).runnable).toBe(false);
  expect((await project.json("ready", "--claim", "w")).task.id).toBe(first);
  for (const args of [
    ["tree", "--json"],
    ["doctor"],
    ["done", first],
    ["sync", "export"],
    ["delete", "t0", "--cascade"],
  ]) {
    expect(await project.tx(...args), args.join(" ")).toMatchObject({ code: 0 });
  }
});
