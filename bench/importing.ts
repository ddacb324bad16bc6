import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { graphOf, type Node } from "./fixtures.js";
import { CLI, type Comparison, medians, timeNode } from "./measure.js";

const TASKS = 100_000;
const MEMORY_MB = 400;

/** Whether an import into an empty database grows in step with its file, and how much memory it takes. */
export async function importing(folder: string): Promise<Comparison[]> {
  const [probe, peakFile] = [join(folder, "probe.cjs"), join(folder, "peak")];
  writeFileSync(
    probe,
    `process.on("exit", () => require("fs").writeFileSync("peak", String(process.resourceUsage().maxRSS)));`,
  );

  const comparisons: Comparison[] = [];
  for (const [command, lines] of Object.entries({ "sync import --path": syncLines, import: listLines })) {
    let peakMb = 0;
    const sampler = (size: number): (() => number) => {
      writeFileSync(
        join(folder, `${size}.jsonl`),
        lines(graphOf(size))
          .map((line) => `${JSON.stringify(line)}\n`)
          .join(""),
      );
      return () => {
        rmSync(join(folder, ".tx"), { recursive: true, force: true });
        mkdirSync(join(folder, ".tx"));
        const ms = timeNode(["--require", probe, CLI, ...command.split(" "), `${size}.jsonl`], folder);
        peakMb = Math.max(peakMb, Number(readFileSync(peakFile, "utf8")) / 1024);
        return ms;
      };
    };

    const [baselineMeasured = 0, measured = 0] = await medians(3, [sampler(TASKS / 10), sampler(TASKS)]);
    const work = `tx ${command.replace(" --path", "")}, ${TASKS} tasks with ${TASKS * 1.5} links`;
    comparisons.push(
      { work, measured, baseline: "a tenth of that", baselineMeasured, unit: "ms", limit: 12 },
      {
        work: "its peak memory",
        measured: peakMb,
        baseline: "the allowance",
        baselineMeasured: MEMORY_MB,
        unit: "MB",
        limit: 1,
      },
    );
  }
  return comparisons;
}

function syncLines(nodes: Node[]): object[] {
  return nodes.flatMap(({ blockedBy, ...task }, index) => {
    const ts = new Date(Date.UTC(2026, 0, 1) + index).toISOString();
    return [
      { op: "create", ...task, ts },
      ...blockedBy.map((blockerId) => ({ op: "block", taskId: task.id, blockerId, ts })),
    ];
  });
}

function listLines(nodes: Node[]): object[] {
  return nodes;
}
