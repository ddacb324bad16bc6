import { join } from "node:path";
import { SYSTEM } from "../src/core/caller.js";
import { locateProject } from "../src/core/project/locate.js";
import { createTask } from "../src/core/tasks/create.js";
import { Workspace } from "../src/core/workspace.js";
import { CLI, type Comparison, medians, seededRandom, timeNode } from "./measure.js";

const TASKS = 20_000;

/** How long a quick command takes on a large project, beside Node doing nothing. */
export async function startup(folder: string): Promise<Comparison[]> {
  const workspace = new Workspace(locateProject(join(folder, ".tx/tasks.db")));
  const random = seededRandom(1);
  const ids: string[] = [];

  await workspace.write(SYSTEM, async (db) => {
    for (let index = 0; index < TASKS; index++) {
      // One and a half links a task, on average.
      const blockedBy = Array.from(
        { length: index && Math.floor(random() * 4) },
        () => ids[Math.floor(random() * index)] ?? "",
      );
      const { id } = await createTask(db, {
        title: `Task ${index}`,
        score: Math.floor(random() * 1000),
        blockedBy,
      });
      ids.push(id);
    }
  });
  await workspace.close();

  const [baselineMeasured = 0, measured = 0] = await medians(41, [
    () => timeNode(["-e", "0"], folder),
    () => timeNode([CLI, "ready", "--json"], folder),
  ]);
  return [
    {
      work: `tx ready --json, ${TASKS} tasks`,
      measured,
      baseline: "node -e 0",
      baselineMeasured,
      unit: "ms",
      limit: 2,
    },
  ];
}
