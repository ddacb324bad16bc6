import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { TxClient } from "../index.js";
import { timesPath } from "../transcripts/follower.js";
import { transcriptLines } from "./fixtures.js";
import { CLI, type Comparison, medians, peakMemory, timeNode, within } from "./measure.js";

const MEGABYTE = 1024 * 1024;

const READ_AND_PARSE = `
  const lines = require("readline").createInterface(require("fs").createReadStream(process.argv[1]));
  lines.on("line", (line) => JSON.parse(line));`;

/** How long it takes to print the timeline of a very long run, beside only parsing its transcript. */
export async function tracing(folder: string): Promise<Comparison[]> {
  const transcriptPath = join(folder, ".tx/own.jsonl");
  const megabyte = transcriptLines(MEGABYTE);
  mkdirSync(join(folder, ".tx"));
  for (let written = 1; written <= 1024; written++) {
    appendFileSync(transcriptPath, megabyte);
    // The supervisor's record of when it had grown so far, by which each line is dated.
    appendFileSync(
      timesPath(transcriptPath),
      `${written * megabyte.length} ${Date.now() + written * 1000}\n`,
    );
  }

  const tx = new TxClient({ dbPath: join(folder, ".tx/tasks.db") });
  const show = [
    CLI,
    "trace",
    "show",
    "--full",
    (await tx.runs.create({ agent: "claude", transcriptPath })).id,
  ];
  await tx.close();

  const [baselineMeasured = 0, measured = 0] = await medians(3, [
    () => timeNode(["-e", READ_AND_PARSE, transcriptPath], folder),
    () => timeNode(show, folder, "ignore"),
  ]);
  const work = "tx trace show --full, a transcript of 1 GB";
  return [
    { work, measured, baseline: "parsing each line", baselineMeasured, unit: "ms", limit: 1.5 },
    within(200, "its peak memory", peakMemory(show, folder), "MB"),
  ];
}
