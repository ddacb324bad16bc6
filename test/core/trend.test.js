import { expect, test } from "vitest";
import { DAY, HOUR } from "../../core/time.js";
import { scratchProject } from "../support/project.js";

test("the trend has every period, with the cost of its runs, pruned or not, and its tasks done", async () => {
  const project = scratchProject();
  for (const title of ["One", "Two", "Three"]) await project.add(title);
  await project.drain("--exec", "true");
  await project.add("Open");
  const then = (Math.floor(Date.now() / DAY) - 3) * DAY + 5 * HOUR;
  const first = "task_id IN (SELECT id FROM tasks WHERE title = 'One')";
  await project.sql(`UPDATE runs SET cost_usd = 0.1, started_at = ${then}, ended_at = ${then}`);
  await project.sql(`UPDATE runs SET cost_usd = NULL, started_at = ${then - 1} WHERE ${first}`);
  await project.sql(`UPDATE tasks SET completed_at = ${then + DAY} WHERE status = 'done'`);

  const busy = async (by, periods) => {
    const trend = await project.client.runs.trend({ by, periods });
    const found = trend.periods.filter(({ runs, tasksDone }) => runs + tasksDone > 0);
    const rows = found.map(({ start, runs, costUsd, tasksDone }) => [
      (Date.parse(start) - then) / HOUR,
      runs,
      costUsd,
      tasksDone,
    ]);
    return [trend.periods.length, ...rows];
  };
  const byDay = [30, [-5, 3, 0.2, 0], [19, 0, null, 3]];
  expect(await busy()).toEqual(byDay);
  expect(await busy("hour")).toEqual([24]);
  expect(await busy("hour", 120)).toEqual([120, [-1, 1, null, 0], [0, 2, 0.2, 0], [24, 0, null, 3]]);
  await expect(busy("week")).rejects.toThrow("must be one of hour, day");

  await project.client.runs.gc({ olderThanMs: 0, recordsOlderThanMs: 0 });
  expect((await project.runs()).length).toBeLessThan(3);
  expect(await busy()).toEqual(byDay);
});
