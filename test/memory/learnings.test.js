import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { connect } from "../support/mcp.js";
import { scratchProject } from "../support/project.js";
import { send } from "../sync/clones.js";

// Keeping learnings needs no model. Searching by meaning is in search.test.js.
const KEYWORDS = { env: { TX_EMBEDDING_MODEL: "none" } };
const contents = (learnings) => learnings.map(({ content }) => content);

test("the same text is stored once, and an edit keeps the earlier version", async () => {
  const { json, tx } = scratchProject(KEYWORDS);
  const first = await json("learn", "Use tabs", "--category", "style", "--source-ref", "the wiki");
  expect(first).toMatchObject({
    id: expect.stringMatching(/^lr-[0-9a-f]{12}$/),
    created: true,
    sourceRef: "the wiki",
  });
  expect(await json("learning", "add", " Use tabs\n")).toMatchObject({ id: first.id, created: false });

  await json("learning:edit", first.id.slice(0, 8), "Use spaces");
  expect(await json("learning:show", first.id)).toMatchObject({
    content: "Use spaces",
    category: "style",
    versions: [{ content: "Use tabs" }],
  });
  expect(await json("learning:search", "tabs")).toEqual([]);

  const again = await json("learn", "Use tabs");
  expect(again.id).not.toBe(first.id);
  expect((await tx("learning:edit", again.id, "Use spaces")).stderr).toContain(
    `${first.id} already says that`,
  );

  await json("learning:rm", first.id);
  expect(contents(await json("learning:list"))).toEqual(["Use tabs"]);
  expect((await tx("learning:show", first.id)).code).toBe(2);
});

test("recall finds learnings by file, folder and glob, from any directory", async () => {
  const { client, start, dir, write, tx } = scratchProject();
  write("src/auth/hash.ts", "");
  await client.learnings.add({ content: "file", files: "src/auth/hash.ts" });
  await client.learnings.add({ content: "folder", files: "src/auth/" });
  await client.learnings.add({ content: "name", files: "*.ts" });
  await client.learnings.add({ content: "other", files: "src/authors/**" });
  await tx("learn", "glob", "--file", "src/**/*.{ts,js}");

  const { stdout } = await start(["recall", "hash.ts", "--json"], { cwd: join(dir, "src/auth") }).ended;
  expect(contents(JSON.parse(stdout))).toEqual(["glob", "name", "folder", "file"]);
  expect(contents(await client.learnings.recall("src/auth"))).toEqual(["folder", "file"]);
  expect((await tx("learn", "far", "--file", "../elsewhere")).stderr).toContain("is outside the project");
});

test("a learning whose file changes or goes is stale and ranks lower, until it is confirmed", async () => {
  const { json, write, dir } = scratchProject(KEYWORDS);
  for (const name of ["a", "b"]) write(name, "one\n");
  const best = await json("learn", "retry retry budget", "--file", "a");
  const other = await json("learn", "the retry budget is shared between several workers", "--file", "b");
  const order = async () => (await json("learning:search", "retry budget")).map(({ id }) => id);

  write("a", "one\r\n");
  expect([await json("learning:drift"), await order()]).toEqual([[], [best.id, other.id]]);
  write("a", "two\n");
  expect(await order()).toEqual([other.id, best.id]);
  rmSync(join(dir, "b"));
  expect(await json("learning:drift")).toMatchObject([
    { id: best.id, stale: true, drift: [{ path: "a", change: "changed" }] },
    { id: other.id, drift: [{ path: "b", change: "missing" }] },
  ]);

  await json("learning:edit", best.id);
  expect(await json("learning:drift")).toMatchObject([{ id: other.id }]);
});

test("being found helpful breaks a near tie", async () => {
  const { json } = scratchProject(KEYWORDS);
  await json("learn", "flaky clock");
  const { id } = await json("learn", "flaky clock in containers");
  for (const _ of [1, 2]) await json("learning:helpful", id);

  expect((await json("learning:search", "flaky clock"))[0]).toMatchObject({ id, helpfulCount: 2 });
});

test("a global learning is found from the user's other projects, and is in neither's files", async () => {
  const [here, there] = [1, 2].map(() => scratchProject({ ...KEYWORDS, store: "sqlite" }));
  there.env.HOME = here.home;
  const { id } = await here.json("learn", "Prefer pnpm", "--global");

  expect(await there.json("learning:search", "pnpm")).toMatchObject([{ id, scope: "global" }]);
  expect([here.has(".tx"), there.has(".tx")]).toEqual([false, false]);
  await there.json("learning:rm", id);
  expect(await here.json("learning:list")).toEqual([]);
});

test("learnings, their edits and their removal travel through the sync files, and notes do not", async () => {
  const [ours, theirs] = [scratchProject(), scratchProject(KEYWORDS)];
  for (const clone of [ours, theirs]) clone.write("a.md", "# Note\nText.");
  const kept = await ours.client.learnings.add({ content: "First wording", files: ["a.md", "b/*"] });
  const dropped = await ours.client.learnings.add("Short-lived");
  await ours.client.memory.add("a.md");
  await send(ours, theirs);

  await ours.client.learnings.edit(kept.id, { content: "Second wording" });
  await ours.client.learnings.helpful(kept.id);
  await ours.client.learnings.remove(dropped.id);
  await send(ours, theirs);

  expect(await theirs.client.learnings.list()).toEqual(await ours.client.learnings.list());
  expect(await theirs.json("learning:search", "second note")).toMatchObject([
    { id: kept.id, files: ["a.md", "b/*"] },
  ]);
  expect((await theirs.client.learnings.get(kept.id)).versions).toMatchObject([{ content: "First wording" }]);
});

describe("notes", () => {
  const NOTE = `---
title: "Runbook"
Category: ops
tags:
  - deploy
  - 'on call'
---
# Runbook
## Releasing
Tag the commit.
\`\`\`sh
# not a heading
\`\`\`
## Backups
They run nightly.
`;

  test("are indexed by section, with their front matter", async () => {
    const { json, write } = scratchProject(KEYWORDS);
    write("notes/ops.md", NOTE);
    write("notes/node_modules/x.md", "# Nightly\nNo.");

    expect(await json("memory", "add", "notes")).toMatchObject({ added: ["notes/ops.md"] });
    expect(await json("learning:search", "nightly")).toMatchObject([
      {
        content: "Runbook › Backups\n\nThey run nightly.\n\nTags: deploy, on call",
        category: "ops",
        notePath: "notes/ops.md",
      },
    ]);
    expect(await json("memory", "list")).toMatchObject([{ path: "notes/ops.md", sections: 2 }]);
  });

  test("are indexed again only where they changed, and dropped where they were removed", async () => {
    const { json, write, dir, tx } = scratchProject(KEYWORDS);
    for (const name of ["same", "gone"]) write(`notes/${name}.md`, `The ${name} note.`);
    write("notes/ops.md", NOTE);
    await json("memory", "add", "notes");
    const [before] = await json("learning:search", "commit");

    write("notes/ops.md", NOTE.replace("nightly", "hourly"));
    rmSync(join(dir, "notes/gone.md"));
    expect((await tx("learning:drift")).stdout).toContain("tx memory add notes/ops.md");
    expect(await json("memory", "add", "notes")).toEqual({
      added: [],
      changed: ["notes/ops.md"],
      unchanged: ["notes/same.md"],
      removed: ["notes/gone.md"],
    });

    expect(await json("learning:search", "commit")).toMatchObject([
      { id: before.id, createdAt: before.createdAt, stale: false },
    ]);
    expect(await json("learning:search", "nightly gone")).toEqual([]);
    await json("memory", "rm", "notes");
    expect([await json("learning:search", "hourly"), statSync(join(dir, "notes/ops.md")).isFile()]).toEqual([
      [],
      true,
    ]);
  });

  test("lose no word when a long section is cut up", async () => {
    const { json, write } = scratchProject(KEYWORDS);
    const words = Array.from({ length: 900 }, (_, index) => `w${index}`);
    write("long.md", `# Long\n${words.join(" ")}`);
    await json("memory", "add", "long.md");

    const pieces = contents(await json("learning:search", "long"));
    expect(pieces.length).toBeGreaterThan(3);
    expect(pieces.flatMap((piece) => piece.match(/w\d+/g)).sort()).toEqual(words.sort());
  });
});

test("a run's learning has its task as the source, and remembers the file as the run left it", async () => {
  const project = gitProject({ "a.txt": "old" }, KEYWORDS);
  const theirs = await project.client.learnings.add("Someone else's");
  const id = await project.add("Edit");
  const refused = `! tx learning:rm ${theirs.id} && ! tx learning:edit ${theirs.id} x && ! tx learn x --global`;

  const { code } = await project.drain(
    "--exec",
    `tx learn "a.txt is generated" -f a.txt && echo new > a.txt && ${refused}`,
  );

  expect(code).toBe(0);
  const [{ id: runId }] = await project.runs(id);
  expect(await project.json("recall", "a.txt")).toMatchObject([
    { sourceRef: id, taskId: id, runId, files: ["a.txt"], stale: false },
  ]);
});

test("learnings work as MCP tools, where no retriever can be named", async () => {
  const project = scratchProject(KEYWORDS);
  const { call, data } = await connect(project);
  const taskId = await project.add("Tune the cache");
  const { id } = await data("tx_learning_add", { content: "The cache is per process", file: "cache.ts" });

  expect(await data("tx_context", { taskId })).toMatchObject({ taskId, learnings: [{ id }] });
  expect(await data("tx_recall", { path: "cache.ts" })).toMatchObject({ learnings: [{ id }] });
  expect((await call("tx_learning_search", { query: "cache" })).readable).toContain(
    "The cache is per process",
  );
  expect((await call("tx_learning_search", { query: "cache", retriever: "x.js" })).isError).toBe(true);
});

describe("extracting from a transcript", () => {
  const ANSWER = {
    learnings: [
      { content: "The build needs a warm cache", files: ["build.sh", "/etc/hosts"], confidence: 0.9 },
      { content: "The linter may be slow", confidence: "high" },
    ],
    decisions: [{ content: "Cache in memory", question: "Where?", confidence: 0.85 }],
  };

  async function extracted(config = "") {
    const project = scratchProject(KEYWORDS);
    project.write(".tx/config.toml", config);
    project.write("answer", `Here you are:\n\`\`\`json\n${JSON.stringify(ANSWER)}\n\`\`\``);
    const taskId = await project.add("Build");
    await project.drain("--exec", "echo the cache was cold");
    const result = await project.json(
      "learning:extract",
      "--exec",
      "grep -q 'the cache was cold' && cat answer",
    );
    return { ...project, taskId, result };
  }

  test("proposals wait for approval, and no search finds them until then", async () => {
    const { json, tx, result, taskId } = await extracted();
    expect(result.learnings).toMatchObject([
      { status: "proposed", confidence: 0.9, taskId, runId: result.sourceRunId, files: ["build.sh"] },
      { status: "proposed", confidence: 0 },
    ]);
    expect((await json("attention")).map(({ kind }) => kind)).toEqual(["decision", "learning", "learning"]);
    expect(await json("learning:search", "build")).toEqual([]);

    await json("learning:approve", result.learnings[0].id);
    expect(await json("learning:search", "build")).toHaveLength(1);
    expect((await tx("learning:extract", "--exec", "echo Sorry")).stderr).toContain(
      "did not answer with the JSON",
    );
  });

  test("those at or above the config's threshold need none", async () => {
    const { result } = await extracted("[memory]\nauto_approve = 0.85\n");
    expect([...result.learnings, ...result.decisions].map(({ status }) => status)).toEqual([
      "active",
      "proposed",
      "approved",
    ]);
  });
});
