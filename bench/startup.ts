import { join } from "node:path";
import { graphOf, projectOf } from "./fixtures.js";
import { CLI, type Comparison, medians, peakMemory, timeNode, within } from "./measure.js";

const [LARGE, SMALL] = [100_000, 1000];

/** How long the commands that agents call most take on a large project, beside a small one and beside bare Node. */
export async function startup(folder: string): Promise<Comparison[]> {
  const [large, small] = [LARGE, SMALL].map((size) => ({
    cwd: projectOf(join(folder, `${size}`), size),
    // In this order each task's blockers are done before it. The earliest have the most dependents.
    ids: graphOf(size).map(({ id }) => id),
  })) as [Project, Project];

  const commands: Record<string, (project: Project) => string[]> = {
    "ready --json": () => [CLI, "ready", "--json"],
    add: () => [CLI, "add", "One more task"],
    done: ({ ids }) => [CLI, "done", ids.shift() as string],
    "ready --claim": () => [CLI, "ready", "--claim", "bench"],
  };

  const comparisons: Comparison[] = [];
  for (const [name, argsFor] of Object.entries(commands)) {
    const [bare = 0, onSmall = 0, measured = 0] = await medians(61, [
      () => timeNode(["-e", "0"], folder),
      () => timeNode(argsFor(small), small.cwd),
      () => timeNode(argsFor(large), large.cwd),
    ]);
    const work = `tx ${name}, ${LARGE} tasks with ${LARGE * 1.5} links`;
    comparisons.push(
      { work, measured, baseline: "node -e 0", baselineMeasured: bare, unit: "ms", limit: 1.8 },
      {
        work,
        measured,
        baseline: `itself on ${SMALL} tasks`,
        baselineMeasured: onSmall,
        unit: "ms",
        limit: 1.1,
      },
      within(70, "its peak memory", peakMemory(argsFor(large), large.cwd), "MB"),
    );
  }
  return comparisons;
}

interface Project {
  cwd: string;
  ids: string[];
}
