// Drains a queue of no-op jobs with one contender, in a process of its own, and prints the milliseconds taken.
// Arguments: the contender, its database, and how many jobs there are.
import { EventEmitter, once } from "node:events";
import { LIBRARY, timeCall } from "../measure.js";

const AT_ONCE = 32;
const [name = "", database = "", amount] = process.argv.slice(2);
const jobs = Array.from({ length: Number(amount) }, (_, index) => ({ index }));
const progress = new EventEmitter();
let left = jobs.length;
const countOne = (): void => void (--left === 0 && progress.emit("drained"));

/** Each fills its queue, and returns the work to time. All have their default settings, but for logging. */
const CONTENDERS: Record<string, () => Promise<() => Promise<unknown>>> = {
  async tx() {
    const { runWorker }: typeof import("../../index.js") = await import(LIBRARY);
    const execute = async (): Promise<{ success: true }> => ({ success: true });
    return async () => {
      left -= (await runWorker({ dbPath: database, concurrency: AT_ONCE, drain: true, execute })).completed;
    };
  },

  plainjob: () => plainjob(),
  // As shipped, it does not wait for the disk.
  "plainjob, synced": () => plainjob("synchronous = FULL"),

  async "graphile-worker"() {
    const { Logger, makeWorkerUtils, run } = await import("graphile-worker");
    const options = { connectionString: database, logger: new Logger(() => () => {}) };
    const utilities = await makeWorkerUtils(options);
    await utilities.migrate();
    await utilities.addJobs(jobs.map((payload) => ({ identifier: "noop", payload })));
    await utilities.withPgClient((client) => client.query("VACUUM ANALYZE"));
    await utilities.release();
    return async () => {
      const drained = once(progress, "drained");
      const runner = await run({ ...options, concurrency: AT_ONCE, taskList: { noop: countOne } });
      await drained;
      await runner.stop();
    };
  },
};

async function plainjob(pragma?: string): Promise<() => Promise<unknown>> {
  const { default: Database } = await import("better-sqlite3");
  const { better, defineQueue, defineWorker } = await import("plainjob");
  const logger = { error: console.error, warn: console.error, info() {}, debug() {} };
  const connection = new Database(database);
  const queue = defineQueue({ connection: better(connection), logger });
  queue.addMany("noop", jobs);
  if (pragma) connection.pragma(pragma);

  return () => {
    const drained = once(progress, "drained");
    for (let worker = 0; worker < AT_ONCE; worker++)
      void defineWorker("noop", async () => {}, { queue, logger, onCompleted: countOne }).start();
    return drained;
  };
}

const ms = await timeCall(await (CONTENDERS[name] as (typeof CONTENDERS)[string])());
if (left !== 0) throw new Error(`${name} left ${left} jobs undone`);
console.log(ms);
process.exit();
