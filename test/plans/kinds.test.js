import { describe, expect, test } from "vitest";
import { fixture, named, PLANS, planProject } from "./kinds.js";

describe.each(PLANS)("$path", ({ format, path, file = path, rounds, done = [], never = [], told, tick }) => {
  test(`is read as ${format}, and runs in its author's order`, async () => {
    const project = planProject();

    const { files, outlook } = await project.load(path);

    expect([files[0].format, outlook]).toMatchObject([
      format,
      {
        runs: rounds.flat().length,
        longestChain: rounds.length,
        atOnce: Math.max(...rounds.map(({ length }) => length)),
        done: done.length,
      },
    ]);
    for (const part of done) expect((await project.unit(part)).status).toBe("done");
    expect(named(await project.rounds(), rounds)).toEqual(rounds);
    expect((await project.units()).filter(({ status }) => status !== "done")).toHaveLength(never.length);
  });

  test("gives each run its context, and the name of its file", async () => {
    const project = planProject();
    await project.load(path);

    expect((await project.drain("-n", "2", "--exec", 'cp "$TX_PROMPT_FILE" "$NOTES/$TX_TASK_ID"')).code).toBe(
      0,
    );

    for (const [part, texts] of Object.entries(told)) {
      const prompt = project.notes((await project.unit(part)).id).join("\n");
      for (const text of [...texts, `the plan in ${path}`]) expect(prompt).toContain(text);
    }
  });

  test("keeps progress and adds no doubles when it is imported again, ticked and saved on Windows", async () => {
    const project = planProject();
    await project.load(path);
    await project.client.tasks.done((await project.unit(rounds[0][0])).id);
    expect(await project.load(path)).toMatchObject({ added: [], changed: [], deleted: [] });

    const [ticked, from, to] = tick;
    project.write(
      file,
      Buffer.from(`\uFEFF${fixture(file).replace(from, to).replaceAll("\n", "\r\n")}`, "utf16le"),
    );

    expect(await project.load(path)).toMatchObject({ added: [], deleted: [] });
    const left = rounds.flat().filter((part) => part !== rounds[0][0] && !part.includes(ticked));
    expect(
      named(await project.rounds(), rounds)
        .flat()
        .sort(),
    ).toEqual(left.sort());
  });
});

test.each([
  ["no-break spaces", (text) => text.replaceAll(" ", "\u00a0")],
  ["colours", (text) => text.replace(/^.+$/gm, "\x1b[32m$&\x1b[0m")],
])("a Markdown plan that was pasted with %s gives the same runs", async (_, paste) => {
  const { path, rounds } = PLANS[0];
  const project = planProject();
  project.write(path, paste(fixture(path)));

  await project.load(path);

  expect(named(await project.rounds(), rounds)).toEqual(rounds);
});

describe("a broken part is refused with its line, and nothing is imported", () => {
  test.each([
    [".kiro/specs/seeds/tasks.md", '"1.2"] }]', '"1.2" }]', /tasks.md line 12: it is not valid JSON/],
    ["prd.json", '"title": "Let a plot", ', "", /prd.json line 8: its title is missing/],
    ["prd.json", '"priority": 3,', '"priority": 3', /prd.json line 7: it is not valid JSON/],
    [".taskmaster/tasks/tasks.json", '["1.1"]', '["7.7"]', /line 13: 2.1 names 7.7, which is no task/],
    [
      ".taskmaster/tasks/tasks.json",
      '"dependencies": []',
      '"dependencies": [2]',
      /line 7: 1.1 waits for 1.2, which makes a cycle/,
    ],
    [
      "backlog/tasks/pond-3 - Sign.md",
      "'Sign: deep water'",
      "Sign: deep: water",
      /Sign.md line 3: it is not valid YAML/,
    ],
    ["exports/issues.json", '"number": 5,', '"number": "five",', /issues.json line 5: number must be/],
    ["exports/jira.csv", "Set the posts,", ",", /jira.csv line 4: its title is missing/],
    ["exports/linear.csv", "Sharpen the saw", '"Sharpen the saw', /linear.csv line 4: /],
  ])("%s %#", async (file, from, to, message) => {
    const project = planProject();
    project.edit(file, from, to);

    await expect(project.load(file.startsWith("backlog") ? "backlog" : file)).rejects.toThrow(message);
    expect(await project.tasks()).toEqual([]);
  });
});

test("the report says what will happen, and with no path the plans are listed", async () => {
  const project = planProject();

  const { stdout } = await project.tx("import", "openspec/changes/add-frost-alerts", "--dry-run");
  for (const part of [
    /read as +OpenSpec/,
    /2 runs: up to 1 at once, and 2 in the longest chain/,
    /context +Left out/,
    /checks +test -d .tx/,
  ])
    expect(stdout).toMatch(part);

  const usual = PLANS.filter(({ path }) => !/^(exports|notes)/.test(path));
  const found = (await project.json("import")).map(
    ({ path, format }) => `${path.slice(project.dir.length + 1)} ${format}`,
  );
  expect(found.sort()).toEqual(usual.map(({ path, format }) => `${path} ${format}`).sort());
});

test("a format that is forced is kept for the next import", async () => {
  const project = planProject();
  project.write("plan.md", "## Phase 1: Dig\n- spade\n- fork\n## Phase 2: Sow\n- beans\n");
  expect((await project.load("plan.md", { dryRun: true })).outlook.runs).toBe(3);

  await project.json("import", "plan.md", "--format", "prose");

  expect(await project.load("plan.md")).toMatchObject({
    files: [{ format: "prose" }],
    added: [],
    outlook: { runs: 2 },
  });
  await expect(project.load("plan.md", { format: "jira" })).rejects.toThrow(
    "holds no tasks of the format jira",
  );
});

test("a plan of tx's own is read as that, though it has phases and notes", async () => {
  const project = planProject();
  project.write(
    "plan.md",
    "Keep it small.\n\n## Phase 1: Dig\n- [ ] Dig\n## Phase 2: Sow\n- [ ] Sow\n  after: Dig\n## Later\n- Weed\n",
  );
  expect(await project.load("plan.md")).toMatchObject({
    files: [{ format: "markdown" }],
    outlook: { runs: 3 },
    warnings: [],
  });

  await project.drain("--exec", 'grep -c "Keep it small" "$TX_PROMPT_FILE" >> "$NOTES/told"');
  expect(project.notes("told")).toEqual(["1", "1", "1"]);
});

test("a document that would become a heap of bullets is warned of, and an agent can turn it into a plan", async () => {
  const project = planProject();
  project.write(
    "my ideas.md",
    `# Ideas\nSome thoughts.\n${Array.from({ length: 9 }, (_, at) => `- Thought ${at}\n`).join("")}`,
  );

  expect((await project.load("my ideas.md", { dryRun: true })).warnings).toEqual([
    expect.stringMatching(/9 bullets .* `tx plan '.*my ideas.md'`/),
  ]);

  const agent = 'grep -q "Thought 8" && echo "- Think it through"';
  await project.json("plan", "my ideas.md", "--yes", "--exec", agent);
  expect((await project.tasks()).map(({ title }) => title)).toEqual(["Think it through"]);
});

test("a prompt holds only so much of a long plan, with its beginning and its end", async () => {
  const project = planProject();
  project.write(
    "plan.md",
    `# Long\nFirst rule.\n\n${"Filler. ".repeat(50_000)}\n\nLast rule.\n\n## Part\nNear rule.\n- [ ] Do it\n`,
  );
  await project.load("plan.md");
  await project.drain("--exec", 'cp "$TX_PROMPT_FILE" "$NOTES/prompt"');

  const prompt = project.notes("prompt").join("\n");
  expect([
    prompt.length < 45_000,
    ...["First", "Last", "Near"].map((word) => prompt.includes(`${word} rule`)),
  ]).toEqual([true, true, true, true]);
});
