import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { TxClient } from "../index.js";
import { bareEnvironment, type Comparison, contender, medians, seededRandom } from "./measure.js";

/** The time from a task's commit in this process to its hook starting in another, beside a bare poll. */
export async function waking(folder: string): Promise<Comparison[]> {
  const sleepers = [await startSleeper("poll", folder), await startSleeper("tx", folder)];
  const [baselineMeasured = 0, measured = 0] = await medians(
    101,
    sleepers.map(({ wake }) => wake),
  );
  for (const { stop } of sleepers) await stop();

  const work = "from a task's commit to its hook in an idle worker";
  return [{ work, measured, baseline: "a poll every 10 ms", baselineMeasured, unit: "ms", limit: 5 }];
}

async function startSleeper(
  name: string,
  folder: string,
): Promise<{ wake(): Promise<number>; stop(): Promise<void> }> {
  const dbPath = join(folder, name, ".tx/tasks.db");
  const tx = new TxClient({ dbPath });
  await tx.tasks.done((await tx.tasks.create({ title: "Makes the database" })).id);

  const child = spawn(process.execPath, [...contender("wake"), name, dbPath], {
    env: bareEnvironment(folder),
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  await lines.next();
  const random = seededRandom(3);

  return {
    async wake() {
      await sleep(40 + random() * 40);
      await tx.tasks.create({ title: "Wake up" });
      const committed = process.hrtime.bigint();
      return Number(BigInt((await lines.next()).value) - committed) / 1e6;
    },
    async stop() {
      child.kill();
      await Promise.all([once(child, "exit"), tx.close()]);
    },
  };
}
