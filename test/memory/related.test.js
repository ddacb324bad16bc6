import { expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";

const KEYWORDS = { env: { TX_EMBEDDING_MODEL: "none" } };
const reasons = ({ learnings }) =>
  Object.fromEntries(learnings.map(({ content, reason }) => [content, reason]));

test("a task is told of the files that it names, and of those that usually change with them", async () => {
  const { add, client, commit, git, json, tx } = gitProject(undefined, KEYWORDS);
  for (const round of ["1", "2"]) commit({ "db/old.sql": `a\nb\nc\n${round}`, "api/types.ts": round });
  git("mv", "db/old.sql", "db/schema.sql");
  commit({ "once.ts": "" });
  const sweep = (text) => Array.from({ length: 31 }, (_, index) => [`swept/${index}.ts`, text]);
  for (const round of ["3", "4", "5"])
    commit({ ...Object.fromEntries(sweep(round)), "db/schema.sql": round });

  for (const [content, files] of Object.entries({
    Alpha: "db/schema.sql",
    Beta: "api/types.ts",
    Gamma: "once.ts",
    Delta: "swept/1.ts",
    Epsilon: "db",
  }))
    await client.learnings.add({ content, files });
  await client.learnings.add("Every column is lower case");

  const id = await add("Add a column to schema.sql.");
  const context = await json("context", id);
  expect(context.learnings[0].content).toBe("Alpha");
  expect(reasons(context)).toEqual({
    Alpha: "the task names db/schema.sql",
    Beta: "api/types.ts usually changes with db/schema.sql (2 of 3 commits)",
    Epsilon: "the task names db/schema.sql",
    "Every column is lower case": "words in common",
  });
  expect((await tx("context", id)).stdout).toMatch(/Beta\n.*\n +Why: api\/types.ts usually changes with/);
});

test("a run's prompt has the learnings about what its blocker landed, and says why", async () => {
  const { add, client, drain, json, read } = gitProject({ "rates.js": "", "other.js": "" }, KEYWORDS);
  await client.learnings.add({ content: "Alpha", files: "rates.js" });
  await client.learnings.add({ content: "Beta", files: "other.js" });
  const first = await add("first");
  const second = await add("second");
  await client.tasks.block(second, first);
  expect(reasons(await json("context", second))).toEqual({});

  await drain(
    "--exec",
    `if [ "$TX_TASK_TITLE" = first ]; then echo 1 > rates.js; git commit -qam One; echo 2 > more.js; else cat > prompt.md; fi`,
  );
  expect(read("prompt.md")).toContain(
    `- Alpha (rates.js, which has changed since)\n  Why: its blocker ${first} changed rates.js`,
  );
  expect(read("prompt.md")).not.toContain("Beta");
});

test("a task's context has the details of its subject that are near its matches, and nothing unrelated", async () => {
  const { add, client } = scratchProject();
  const wanted = [
    "Always hash passwords with bcrypt, never store plaintext",
    "Use JWT tokens with short expiry (15min) and refresh tokens",
    "Rate limit login attempts to prevent brute force attacks",
  ];
  const unrelated = [
    "Store money as integer cents, never floats",
    "The changelog is written in the past tense",
  ];
  for (const content of [...wanted, ...unrelated]) await client.learnings.add(content);

  const found = reasons(await client.context.forTask(await add("Implement authentication")));
  expect(Object.keys(found).sort()).toEqual(wanted.toSorted());
  expect(found[wanted[1]]).toMatch(/close to lr-/);
  expect(reasons(await client.context.forTask(await add("Bake banana bread")))).toEqual({});
});
