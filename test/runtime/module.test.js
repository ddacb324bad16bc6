import { expect, test } from "vitest";
import { runWorker } from "../../index.js";
import { processTable, stateOf } from "../../workers/processes/table.js";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

test("a TypeScript hook has the same ctx in a thread, its output is captured, and its work lands", async () => {
  const project = gitProject({
    "hook.ts": `import { writeFileSync } from "node:fs";
      import { isMainThread } from "node:worker_threads";
      export default async (task: { id: string }, ctx: any): Promise<object> => {
        console.log("to stdout");
        console.error("to stderr");
        await ctx.renewLease();
        await ctx.tx.tracing.withSpan("write", {}, () => writeFileSync(ctx.cwd + "/made", ctx.runId));
        const refusal = await ctx.tx.tasks.reset(task.id).catch((error: Error) => error.name);
        ctx.log("logged");
        return { success: true, output: "Made it", result: [isMainThread, ctx.attempt, refusal] };
      };`,
  });
  const id = await project.add("Make");

  const { code, stderr } = await project.drain("--module", "hook.ts");

  const [{ id: runId }] = await project.runs(id);
  const { logs, events } = await project.client.runs.get(runId);
  expect([code, stderr, project.read("made")]).toEqual([0, "", runId]);
  expect(await project.task(id)).toMatchObject({ summary: "Made it", result: [false, 1, "ForbiddenError"] });
  expect(logs).toMatchObject({ stdout: "to stdout\n", stderr: "to stderr\n[worker] logged\n" });
  expect(events.map(({ content }) => content)).toEqual(expect.arrayContaining(["write", "logged"]));
});

test("a hook that throws, exits or throws later takes only its own run down", async () => {
  const project = scratchProject();
  project.write(
    "hook.mjs",
    "export default async (task) => { await eval(task.title); return { success: true }; };",
  );
  const titles = [
    'throw new Error("thrown")',
    "process.exit(7)",
    'new Promise(() => setTimeout(() => { throw new Error("late"); }))',
    "0",
  ];
  for (const title of titles) await project.add(title);

  const result = await runWorker({
    ...project.where,
    module: "hook.mjs",
    concurrency: 2,
    drain: true,
    maxAttempts: 1,
    signal: new AbortController().signal,
  });

  expect(result).toEqual({ completed: 1, failed: 3 });
  expect((await project.runs()).map(({ errorMessage }) => errorMessage)).toEqual([
    "thrown",
    "the hook exited with code 7",
    "late",
    null,
  ]);
});

test("a hook in a busy loop starves no lease, and it and its children are ended at the deadline", async () => {
  // A host on PostgreSQL stops its runs when one renewal of so short a lease is late.
  const project = scratchProject({ store: "sqlite" });
  project.write(
    "hook.mjs",
    `import { execSync, spawn } from "node:child_process";
    export default (task) => {
      console.log(spawn("sleep", ["600"], { detached: true, stdio: "ignore" }).pid);
      if (task.title === "Block") execSync("sleep 600");
      for (;;);
    };`,
  );
  for (const title of ["Spin", "Block"]) await project.add(title);
  const swarm = project.swarm(
    "--module",
    "hook.mjs",
    "-n",
    "2",
    "--drain",
    "--max-attempts",
    "1",
    "--lease",
    "900ms",
    "--timeout",
    "6s",
    "--grace",
    "200ms",
  );
  const children = await until(async () => {
    const printed = await Promise.all(
      (await project.runs()).map(async ({ id }) => (await project.client.runs.get(id)).logs.stdout),
    );
    return printed.filter(Boolean).length === 2 && printed.map((pid) => processTable.find(Number(pid)));
  });

  const renewals = new Set();
  await until(async () => renewals.add((await project.client.workers.list())[0].lastHeartbeatAt).size > 3);
  expect((await project.runs()).map(({ status }) => status)).toEqual(["running", "running"]);

  await swarm.ended;
  expect((await project.runs()).map(({ reason }) => reason)).toEqual(["timeout", "timeout"]);
  expect(children.map(stateOf)).toEqual(["gone", "gone"]);
});

test("a cancelled hook sees its signal", async () => {
  const project = scratchProject();
  project.write(
    "hook.mjs",
    `export default (_, { signal }) => new Promise((resolve) => { console.log("waiting"); signal.onabort = () => resolve(console.log(signal.reason.message)); });`,
  );
  await project.add("Wait");
  project.swarm("--module", "hook.mjs", "--drain");
  const { id } = await until(async () => (await project.runs()).find((run) => run.transcriptBytes > 0));

  await project.client.runs.cancel(id);

  expect((await project.client.runs.get(id)).logs.stdout).toBe("waiting\nits run was cancelled\n");
});

test.each([
  ["export default 3;", "its default export is not a function"],
  ["export default (", "cannot be loaded"],
])("the module `%s` is refused before any task is taken", async (source, cause) => {
  const project = scratchProject();
  project.write("hook.ts", source);
  await project.add("Work");

  expect(await project.drain("--module", "hook.ts")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(cause),
  });
  expect(await project.runs()).toEqual([]);
});
