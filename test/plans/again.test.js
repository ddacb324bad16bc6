import { describe, expect, test } from "vitest";
import { fixture, named, PLANS, planProject } from "./kinds.js";

describe("a plan that is edited", () => {
  test("keeps its tasks through a renumbering, and runs a new one in its place", async () => {
    const project = planProject();
    const plan = (...titles) =>
      `## Phase 1: Beds\n${titles.map((title, at) => `- [ ] T00${at + 1} ${title}\n`).join("")}`;
    project.write("tasks.md", plan("Dig the bed", "Sow the beans", "Pick them"));
    await project.load("tasks.md");
    await project.client.tasks.done((await project.unit("Dig the bed")).id);

    project.write("tasks.md", plan("Mark it out", "Dig the bed", "Sow the beans", "Pick them"));
    expect((await project.load("tasks.md")).added).toHaveLength(1);
    project.write("tasks.md", plan("Mark it out", "Dig the bed", "Plant something else", "Pick them"));
    expect((await project.load("tasks.md")).added).toEqual([]);

    expect(await project.rounds()).toEqual([
      ["T001 Mark it out"],
      ["T003 Plant something else"],
      ["T004 Pick them"],
    ]);
  });

  test("gives no run to a section that has been emptied or finished, and reopens one that has new work", async () => {
    const project = planProject();
    const load = (text) => project.write("fix_plan.md", text) ?? project.load("fix_plan.md");
    await load("## High\n- [ ] Dig\n## Medium\n- [ ] Sow\n- [ ] Weed\n## Low\n- [x] Rake\n");
    await project.client.tasks.done((await project.unit("Sow")).id, {});

    await load("## Medium\n- [ ] Sow\n- [x] Weed\n## Low\n- [x] Rake\n- [ ] Hoe\n## Completed\n- [x] Dig\n");

    expect(await project.rounds()).toEqual([["Hoe"]]);
    expect((await project.tasks()).filter(({ status }) => status !== "done")).toEqual([]);
  });

  test("lets deferred work go on once the plan does", async () => {
    const project = planProject();
    const path = ".taskmaster/tasks/tasks.json";
    await project.load(path);
    project.edit(path, '"deferred"', '"pending"');
    await project.load(path);
    expect((await project.rounds()).flat()).toContain("Melt the wax");
  });

  test("is a new plan when a prd.json is for another branch, though its ids are the same", async () => {
    const project = planProject();
    await project.load("prd.json");
    await project.rounds();
    project.write(
      "prd.json",
      JSON.stringify({ branchName: "ralph/paths", userStories: [{ id: "US-001", title: "Lay a path" }] }),
    );
    await project.load("prd.json");
    expect(await project.rounds()).toEqual([["Lay a path"]]);
  });
});

test("a later export of a tracker updates its issues, whatever the file's name and however few it has", async () => {
  const project = planProject();
  await project.load("exports/linear.csv");
  const [header, , prune] = fixture("exports/linear.csv").split("\n");
  project.write("export (1).csv", `${header}\n${prune.replace("Prune the pears", "Cut back the trees")}\n`);

  expect((await project.load("export (1).csv")).added).toEqual([]);
  expect(await project.rounds()).toEqual([["Sharpen the saw"], ["Cut back the trees"]]);
});

// The first release read every Markdown file as tx's own.
test.each(PLANS.filter(({ path }) => path.endsWith(".md") && !path.startsWith("notes")))(
  "$path, imported before with a task for each bullet, keeps its progress and loses the bullets",
  async ({ path, format, rounds }) => {
    const project = planProject();
    await project.load(path, { format: "markdown" });
    const [[first]] = rounds;
    const { id } = (await project.tasks()).find(({ title }) =>
      title.includes(first.replace("again until midnight", "again")),
    );
    await project.json("done", id, "--human");

    await project.load(path, { format });

    expect(
      named(await project.rounds(), rounds)
        .flat()
        .sort(),
    ).toEqual(rounds.flat().slice(1).sort());
    expect((await project.task(id)).status).toBe("done");
  },
);

describe("--skip-invalid", () => {
  const blockersOf = async (project, title) => {
    const tasks = await project.tasks();
    return (await project.unit(title)).blockedBy
      .map((id) => tasks.find((task) => task.id === id).title)
      .sort();
  };

  test.each([
    ["is offered where the rest can be read", '[{"title":"Dig"},{"title":"Sow","score":"lots"}]', true],
    ["is not offered where nothing can", '[{"title":"Dig"},{"title":', false],
  ])("%s", async (_, text, isOffered) => {
    const project = planProject();
    project.write("plan.json", text);
    const { hint } = await project.load("plan.json").catch((error) => error);
    expect(hint.includes("--skip-invalid")).toBe(isOffered);
  });

  test("keeps the good links beside a bad one", async () => {
    const project = planProject();
    project.write("plan.md", "- Dig\n- Rake\n- Sow\n  after: Dig, Pray, Rake\n");
    expect((await project.load("plan.md", { skipInvalid: true })).invalid).toHaveLength(1);
    expect(await blockersOf(project, "Sow")).toEqual(["Dig", "Rake"]);
  });

  test("moves no link to a row that it skipped, nor to another file's task of that id", async () => {
    const project = planProject();
    project.write("other.csv", "id,title\nb,Unrelated\n");
    await project.load("other.csv");
    project.write("tasks.csv", "id,title,score,after\na,Dig,,\nb,Rake,lots,\nc,Sow,,a;b\na,Paint,,\n");

    expect((await project.load("tasks.csv", { skipInvalid: true })).added).toHaveLength(2);
    expect(await blockersOf(project, "Sow")).toEqual(["Dig"]);
  });
});

test("columns of one name all count", async () => {
  const project = planProject();
  project.write(
    "tasks.csv",
    "id,title,after,after,tags,tags\n1,Dig,,,,\n2,Rake,,,,\n3,Sow,1,2,spring,beds\n",
  );
  await project.load("tasks.csv");
  const { blockedBy, labels } = await project.unit("Sow");
  expect([blockedBy.sort(), labels.sort()]).toEqual([
    ["1", "2"],
    ["beds", "spring"],
  ]);
});

test.each([
  ["npm test -- beds", true],
  ["./check beds", true],
  ["CI=1 mytool", true],
  ['grep -q "the end" notes', true],
  ["`Make-It-So`", true],
  ["the beds are dug", false],
  ["make sure that it rains", false],
  ["Beds look tidy", false],
  ["`npm test` passes", false],
  ["花が咲く", false],
])("after verify:, %s is a check: %s", async (text, isCheck) => {
  const project = planProject();
  const { warnings } = await project.load("plan.md", { text: `- Dig\n  verify: ${text}\n` });
  const { verify, description } = await project.unit("Dig");
  expect([verify !== null, description.includes(text), warnings.length]).toEqual([
    isCheck,
    !isCheck,
    Number(!isCheck),
  ]);
});
