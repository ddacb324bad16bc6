// Tests a hook in a throwaway project. Any test framework will do; this is Node's own.
//   npx tsx examples/hook-test.ts
import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { createTestProject, type Execute } from "tx-runtime/testing";

/** The hook under test. It counts the words of the file that its task names. */
const countWords: Execute = async (task, ctx) => {
  const text = await readFile(join(ctx.cwd, task.title), "utf8");
  const words = text.match(/\S+/g)?.length ?? 0;
  ctx.log(`${task.title} has ${words} words`);
  return { success: true, result: words };
};

test("it counts the words, and frees the next task", async (t) => {
  const project = await createTestProject({ files: { "poem.txt": "so much depends upon" } });
  t.after(() => project.close());
  const [count, publish] = await project.addChain({ title: "poem.txt" }, { title: "Publish" });

  const { task, logs } = await project.runHook(countWords, count);

  assert.deepEqual([task.status, task.result, logs], ["done", 4, ["poem.txt has 4 words"]]);
  assert.equal((await project.tx.tasks.get(publish.id)).isReady, true);
});

test("a missing file spends an attempt", async (t) => {
  const project = await createTestProject();
  t.after(() => project.close());

  const { task, run } = await project.runHook(countWords, await project.addTask({ title: "lost.txt" }));

  assert.deepEqual([run.status, task.attempts], ["failed", 1]);
  assert.match(run.errorMessage ?? "", /ENOENT/);
});
