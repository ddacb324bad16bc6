import { existsSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { createTestProject, fakeTask } from "../../testing.js";

async function throwaway(options) {
  const project = await createTestProject(options);
  onTestFinished(() => project.close());
  return project;
}

test("a hook runs against the one task, with a client for its run and the context given", async () => {
  const { addTask, runHook, tx } = await throwaway();
  const [other, chosen] = [await addTask({ score: 9 }), await addTask({ labels: ["mine"] })];
  const hook = async ({ title, labels }, ctx) => {
    await ctx.tx.tasks.create({ title: "Found on the way" });
    ctx.log(ctx.greeting);
    return { success: true, result: { title, labels } };
  };

  expect(await runHook(hook, chosen.id, { context: { greeting: "hello" } })).toMatchObject({
    task: { status: "done", labels: ["mine"], result: { title: "Task 2", labels: ["mine"] } },
    run: { status: "completed", taskId: chosen.id },
    logs: ["hello"],
  });
  expect((await tx.tasks.ready()).map(({ title }) => title)).toEqual([other.title, "Found on the way"]);
});

test("each call is one attempt, which a throw, a check or a timeout spends", async () => {
  const { addTask, runHook } = await throwaway();
  const task = await addTask({ verify: "test -f made" });
  const hang = (_, { signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve));

  expect([
    await runHook(() => Promise.reject(new Error("No luck")), task),
    await runHook(() => ({ success: true }), task),
    await runHook(hang, task, { timeoutMs: 50 }),
  ]).toMatchObject([
    { run: { errorMessage: expect.stringContaining("No luck") }, task: { attempts: 1 } },
    { run: { reason: "verify_failed" }, task: { attempts: 2 } },
    { run: { status: "timeout" }, task: { status: "needs_review" } },
  ]);
});

test("a task that waits is refused with the reason, until its blocker is done", async () => {
  const { addChain, runHook } = await throwaway();
  const [first, second] = await addChain({}, {});
  const succeed = () => ({ success: true });

  expect(first.blocks).toEqual([second.id]);
  await expect(runHook(succeed, second)).rejects.toThrow(new RegExp(`not runnable: .*${first.id}`));
  await runHook(succeed, first);
  expect((await runHook(succeed, second)).task.status).toBe("done");
});

test("a fake task has all that a real one has", async () => {
  const { addTask, tx } = await throwaway();
  await addTask({ title: "A task" });
  const [real] = await tx.tasks.list();
  expect(fakeTask({ id: real.id, createdAt: real.createdAt, updatedAt: real.updatedAt })).toEqual(real);
});

test("a project keeps its files inside its folder, which closing removes", async () => {
  const { dir, close } = await throwaway({ files: { "src/a.txt": "A" } });
  expect(existsSync(`${dir}/src/a.txt`)).toBe(true);
  await close();
  expect(existsSync(dir)).toBe(false);
  await expect(createTestProject({ files: { "../a.txt": "A" } })).rejects.toThrow("outside the test project");
});
