import { expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";

const PLAN = "- Add the table\n  verify: true\n- Add the route\n  after: Add the table\n";

function planner(answer, project = scratchProject()) {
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

test("new scores are saved with reasons, and importing them changes nothing else", async () => {
  const project = planner("");
  project.write("plan.md", "- Parent\n  - Mend the thing\n    id: T1\n    Some text.\n");
  await project.json("import", "plan.md");
  const scores = [
    { id: "T1", score: 900, reason: "Urgent.\n- Not a task\nverify: false" },
    { id: "tx-none", score: 1 },
  ];
  project.note("answer", JSON.stringify({ scores }));
  const before = await project.task("T1");

  const { path, plan } = await project.json("plan", "--reprioritize", "Ship on Friday", ...project.exec);

  expect([plan, await project.task("T1")]).toEqual([expect.stringContaining("It was 0. Urgent."), before]);
  expect(project.notes("prompt")).toContain("Ship on Friday");
  expect(await project.json("import", path)).toMatchObject({ added: [], changed: ["T1"] });
  expect(await project.json("import", "plan.md")).toMatchObject({ added: [], changed: [] });
  expect(await project.task("T1")).toEqual({ ...before, score: 900, updatedAt: expect.any(String) });
  expect((await project.tx("plan", "--reprioritize", ...project.exec)).code).toBe(2);
});

test.each([
  ["a repository", () => gitProject()],
  ["a plain folder", () => scratchProject()],
])("a scan of %s plans from its TODOs and its failing check", async (_, make) => {
  const project = planner(PLAN, make());
  expect(await project.tx("plan", "--scan", "--verify", "true", ...project.exec)).toMatchObject({ code: 2 });
  project.write("src/a b.js", 'const TODO = "a TODO list";\nrun(); // TODO: retry on failure\n');
  project.write(".gitignore", "built.js\n");
  for (const path of ["built.js", "node_modules/x/index.js"]) project.write(path, "// FIXME: not ours\n");
  project.write(".tx/config.toml", '[worker]\nverify = "echo $((6 * 7)) tests failed; exit 1"\n');
  await project.add("Known already");

  const { path, imported } = await project.json("plan", "--scan", ...project.exec);

  const prompt = project.notes("prompt").join("\n");
  expect(prompt.match(/^ +\S.*:\d+: .*/gm)).toEqual(["    src/a b.js:2: run(); // TODO: retry on failure"]);
  expect(prompt).toMatch(/42 tests failed.*Known already/s);
  expect([path, imported, await project.json("list")]).toEqual([
    `${project.dir}/.tx/plans/scan.md`,
    false,
    [expect.anything()],
  ]);
});

test("decisions are proposed from a diff, once it has landed", async () => {
  const project = planner('{"decisions": [{"content": "Use WAL", "confidence": 0.7}]}', gitProject());
  const id = await project.add("Open the database");
  await project.drain("--exec", "echo journal_mode=WAL > db.conf", "--land", "review");
  expect((await project.tx("decision", "extract", id, ...project.exec)).stderr).toContain("has not landed");
  await project.json("review", "approve", id);

  const { decisions } = await project.json("decision", "extract", id, ...project.exec);

  const commitSha = project.git("rev-parse", "main");
  expect(decisions).toMatchObject([
    { content: "Use WAL", source: "diff", status: "pending", taskId: id, commitSha },
  ]);
  expect(project.notes("prompt")).toContain("    +journal_mode=WAL");
});
