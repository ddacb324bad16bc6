// Works through a project's tasks with a function of your own.
//   npx tsx examples/hook.ts
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { runWorker } from "tx-runtime";

const { completed, failed } = await runWorker({
  name: "note-taker",
  concurrency: 3,
  drain: true,

  async execute(task, ctx) {
    ctx.log(`working on ${task.title}`);
    await writeFile(join(ctx.cwd, `${task.id}.md`), `# ${task.title}\n`, { signal: ctx.signal });
    return { success: true, output: `Wrote ${task.id}.md` };
  },
});

console.log(`${completed} completed, ${failed} failed`);
