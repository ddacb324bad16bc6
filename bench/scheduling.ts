import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { graphOf, projectOf } from "./fixtures.js";
import { CLI, type Comparison, medians, run, seededRandom, timeCall, timeNode } from "./measure.js";

/** How long a swarm takes over a graph of sleeps, from its start to its exit, beside make. */
export async function scheduling(folder: string): Promise<Comparison[]> {
  const random = seededRandom(2);
  // make knows no scores. Each task's title is its seconds.
  const tasks = graphOf(60).map((task) => ({ ...task, score: 0, title: (0.3 + random() * 0.9).toFixed(3) }));
  const ids = tasks.map(({ id }) => id).join(" ");
  const rules = tasks.map(({ id, title, blockedBy }) => `${id}: ${blockedBy.join(" ")}\n\tsleep ${title}\n`);
  writeFileSync(join(folder, "Makefile"), `.PHONY: all ${ids}\nall: ${ids}\n${rules.join("")}`);

  const swarm = ["-n", "5", "--drain", "--isolation", "none", "--exec", 'sleep "$TX_TASK_TITLE"'];
  const [baselineMeasured = 0, measured = 0] = await medians(3, [
    () => timeCall(() => run("make", ["-j5"], folder)),
    () => {
      rmSync(join(folder, ".tx"), { recursive: true, force: true });
      return timeNode([CLI, "worker", "start", ...swarm], projectOf(folder, tasks));
    },
  ]);
  const work = "tx worker start -n 5, a graph of 60 sleeps";
  return [{ work, measured, baseline: "make -j5", baselineMeasured, unit: "ms", limit: 1.05 }];
}
