// Gives every run typed values of your own, and keeps a transcript that `tx trace` can show.
//   npx tsx examples/custom-context.ts
import { appendFile } from "node:fs/promises";
import { runWorker } from "tx-runtime";

interface Tools {
  /** Stands where a model's client, or a database, would go. */
  shout(text: string): Promise<string>;
}

await runWorker<Tools>({
  drain: true,
  context: { shout: async (text) => text.toUpperCase() },
  captureIO: (runId) => ({ transcriptPath: `.tx/runs/${runId}.jsonl` }),

  async execute(task, ctx) {
    const answer = await ctx.tx.tracing.withSpan("shout", {}, () => ctx.shout(task.title));

    const message = { role: "assistant", content: answer };
    if (ctx.io.transcriptPath) await appendFile(ctx.io.transcriptPath, `${JSON.stringify(message)}\n`);
    return { success: true, output: answer };
  },
});
