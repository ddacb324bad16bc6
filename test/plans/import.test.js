import { describe, expect, test } from "vitest";
import { scratchProject } from "../support/project.js";

const PLAN = `# Café

Sell coffee.

## Menu
- [x] List the drinks
  labels: data, easy
- [ ] Price them, in euros
  after: List the drinks
  verify: \`test -f prices\`
  Round to ten cents.

  \`\`\`sh
  # not a heading
  - not a task
  \`\`\`
  - Ask the roaster

## Till
after: Menu, Price them, in euros
agent: codex
`;

/** The tasks by title, with titles in place of ids. */
async function byTitle({ client }) {
  const tasks = await client.tasks.list({ limit: 1000 });
  const titleOf = (id) => tasks.find((task) => task.id === id)?.title ?? null;
  return Object.fromEntries(
    tasks.map(({ title, description, status, score, labels, verify, agent, metadata, ...task }) => [
      title,
      {
        description,
        status,
        score,
        labels,
        verify,
        agent,
        metadata,
        parent: titleOf(task.parentId),
        after: task.blockedBy.map(titleOf).sort(),
      },
    ]),
  );
}

async function imported(name, content) {
  const project = scratchProject();
  const load = (text) => {
    project.write(name, text);
    return project.client.plans.import(name);
  };
  const report = await load(content);
  return { ...project, load, report, tasks: await byTitle(project) };
}

describe("a Markdown plan", () => {
  test("headings and items are the hierarchy, and the lines beneath them fill the fields", async () => {
    const { tasks } = await imported("plan.md", PLAN);

    expect(Object.keys(tasks)).toHaveLength(6);
    expect(tasks).toMatchObject({
      Café: { description: "Sell coffee.", parent: null },
      Menu: { parent: "Café", status: "backlog" },
      "List the drinks": { parent: "Menu", status: "done", labels: ["data", "easy"] },
      "Price them, in euros": {
        after: ["List the drinks"],
        verify: "test -f prices",
        description: "Round to ten cents.\n\n```sh\n# not a heading\n- not a task\n```",
      },
      "Ask the roaster": { parent: "Price them, in euros" },
      Till: { parent: "Café", agent: "codex", after: ["Menu", "Price them, in euros"] },
    });
  });

  test.each([
    ["a byte-order mark and CRLF", `\uFEFF${PLAN.replaceAll("\n", "\r\n")}`],
    ["UTF-16", Buffer.from(`\uFEFF${PLAN}`, "utf16le")],
    ["Windows-1252", Buffer.from(PLAN, "latin1")],
    ["tabs and no final newline", PLAN.trim().replace(/^- /gm, "-\t").replace(/^ {2}/gm, "\t")],
    [
      "other letter case",
      PLAN.replace("[x]", "[X]").replace("after: Menu", "After: MENU").replace("verify", "VERIFY"),
    ],
  ])("saved with %s, it gives the same", async (_, content) => {
    expect((await imported("plan.md", content)).tasks).toEqual((await imported("plan.md", PLAN)).tasks);
  });

  test("a dry run reports what the import then does, and writes nothing", async () => {
    const project = scratchProject();
    project.write("plan.md", PLAN);

    const rehearsed = await project.json("import", "plan.md", "--dry-run");
    expect([rehearsed.added.length, await project.json("list")]).toEqual([6, []]);
    expect((await project.json("import", "plan.md")).added).toEqual(rehearsed.added);
  });

  test("imported again after an edit, it changes what was edited and leaves progress alone", async () => {
    const project = await imported(
      "plan.md",
      "- Write the parser\n- Test it\n  after: Write the parser\n- Drop me\n",
    );
    const [parser, tests] = project.report.added;
    await project.client.tasks.done(parser);
    await project.client.tasks.score(tests, 9);

    const report = await project.load(
      "- Document it\n- Write the new parser\n- Test it\n  after: Document it\n",
    );

    expect([report.added.length, report.changed.toSorted()]).toEqual([1, [parser, tests].sort()]);
    expect(report.skipped).toMatchObject([{ reason: "it is no longer in the plan, and was kept" }]);
    const tasks = await byTitle(project);
    expect(Object.keys(tasks)).toHaveLength(4);
    expect(tasks).toMatchObject({
      "Write the new parser": { status: "done" },
      "Test it": { score: 9, after: ["Document it"] },
    });
    expect(await project.client.plans.import("plan.md")).toMatchObject({ added: [], changed: [] });
  });

  test("two plans may share a title", async () => {
    const project = await imported("one.md", "- Write tests\n");
    project.write("two.md", "- Write tests\n");

    expect((await project.json("import", "two.md")).added).toHaveLength(1);
  });

  test.each([
    [
      "- Parse\n- Test\n  after: Prase\n",
      'line 2: "Test" names "Prase", which is no task; did you mean "Parse"?',
    ],
    ["- A\n  after: B\n- B\n  after: A\n", "would make a cycle"],
    ["# A\n- Test\n# B\n- Test\n# C\nafter: Test\n", "could be any of the tasks at lines 2, 4"],
    ["Only prose.\n", "holds no tasks"],
    [Array.from({ length: 101 }, (_, depth) => `${"  ".repeat(depth)}- ${depth}\n`).join(""), "100 levels"],
  ])("fault %# is named, and nothing is imported", async (content, message) => {
    const project = scratchProject();
    project.write("plan.md", content);

    const { code, stderr } = await project.tx("import", "plan.md");

    expect(stderr).toContain(message);
    expect([code, await project.json("list")]).toEqual([1, []]);
  });
});

describe("a list", () => {
  const CSV = 'id,title,score,after,labels,owner\n1,"Café, first",1.5,,"a, b",ops\n2,Second,,1,,\n';
  const EXPECTED = {
    "Café, first": { score: 1.5, labels: ["a", "b"], metadata: { owner: "ops" } },
    Second: { after: ["Café, first"] },
  };
  const RECORDS = [
    { id: 1, title: "Café, first", score: 1.5, labels: ["a", "b"], owner: "ops" },
    { title: "Second", blockedBy: [1] },
  ];

  test("a score whose point may group thousands is warned of once, as is a date that is no time", async () => {
    const project = scratchProject();
    project.write("list.csv", "title;score;due\nA;0.125;\nB;1.000;15.03.2040\nC;2.500;16.03.2040\n");

    expect((await project.json("import", "list.csv")).warnings).toEqual([
      expect.stringContaining('score "1.000" is read as 1;'),
      expect.stringContaining('due "15.03.2040" is not a time'),
    ]);
  });

  test.each([
    ["tasks.csv", CSV],
    [
      "excel.csv",
      Buffer.from(
        "My tasks;;\r\n\r\nID;Title;Score;Depends on;Labels;owner\r\n1;Café, first;1,5;;a, b;ops\r\n;;;;;\r\n2;Second;;1",
        "latin1",
      ),
    ],
    ["tasks.json", JSON.stringify(RECORDS, null, 2)],
    ["wrapped.json", JSON.stringify({ tasks: RECORDS })],
    ["lines.jsonl", RECORDS.map((record) => JSON.stringify(record)).join("\n")],
    ["no-extension", CSV],
  ])("%s gives its tasks, keeps unknown fields, and makes no duplicates", async (name, content) => {
    const { tasks, load } = await imported(name, content);

    expect(tasks).toMatchObject(EXPECTED);
    expect(Object.keys(tasks)).toHaveLength(2);
    expect(await load(content)).toMatchObject({ added: [], changed: [] });
  });

  test("a number that could be read two ways is refused", async () => {
    await expect(imported("tasks.csv", "title;score\nOne;1,234\n")).rejects.toThrow(/line 2: .*score/);
  });
});

test("the earlier tx's single file gives its tasks, links and deletions", async () => {
  const upsert = (id, status) => ({
    op: "upsert",
    id,
    data: { title: id, status, score: 1, parentId: null },
  });
  const lines = [
    upsert("tx-a", "human_needs_to_review"),
    upsert("tx-b", "backlog"),
    upsert("tx-c", "backlog"),
    { op: "dep_add", blockerId: "tx-a", blockedId: "tx-b" },
    { op: "delete", id: "tx-c" },
  ].map((line, second) => JSON.stringify({ v: 1, ...line, ts: `2026-01-01T00:00:0${second}Z` }));

  const { tasks } = await imported("old.jsonl", lines.join("\n"));

  expect(Object.keys(tasks).sort()).toEqual(["tx-a", "tx-b"]);
  expect(tasks).toMatchObject({ "tx-a": { status: "needs_review" }, "tx-b": { after: ["tx-a"] } });
});

test("a stray byte leaves the rest of a UTF-8 file readable, and another code page is refused by name", async () => {
  const { tasks, load } = await imported(
    "plan.md",
    Buffer.concat([Buffer.from("- Café\n- Zo"), Buffer.of(0xeb)]),
  );
  expect(Object.keys(tasks).sort()).toEqual(["Café", "Zoë"]);

  const cyrillic = Buffer.from("- One\n- \xcf\xeb\xe0\xed\n", "latin1");
  await expect(load(cyrillic)).rejects.toThrow(/plan.md line 2 is in an encoding other than UTF-8/);
});
