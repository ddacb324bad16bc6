import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { graphOf, type Node } from "./fixtures.js";
import { CLI, type Comparison, medians, peakMemory, timeNode, within } from "./measure.js";

const TASKS = 100_000;

/** Whether an import into an empty database grows in step with its file, and how much memory it takes. */
export async function importing(folder: string): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const [command, lines] of Object.entries({ "sync import --path": syncLines, import: listLines })) {
    for (const size of [TASKS / 10, TASKS]) {
      const text = lines(graphOf(size)).map((line) => `${JSON.stringify(line)}\n`);
      writeFileSync(join(folder, `${size}.jsonl`), text.join(""));
    }
    const afresh = (size: number, measure: typeof peakMemory) => (): number => {
      rmSync(join(folder, ".tx"), { recursive: true, force: true });
      mkdirSync(join(folder, ".tx"));
      return measure([CLI, ...command.split(" "), `${size}.jsonl`], folder);
    };

    const [baselineMeasured = 0, measured = 0] = await medians(3, [
      afresh(TASKS / 10, timeNode),
      afresh(TASKS, timeNode),
    ]);
    const work = `tx ${command.replace(" --path", "")}, ${TASKS} tasks with ${TASKS * 1.5} links`;
    comparisons.push(
      { work, measured, baseline: "a tenth of that", baselineMeasured, unit: "ms", limit: 12 },
      within(400, "its peak memory", afresh(TASKS, peakMemory)(), "MB"),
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
