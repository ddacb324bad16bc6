// Waits for other processes' commits, and for each prints the machine's monotonic clock in nanoseconds.
// Arguments: the contender and its database. The first line says that it is waiting.
import { LIBRARY } from "../measure.js";

const [name, dbPath = ""] = process.argv.slice(2);
const tell = (): void => console.log(String(process.hrtime.bigint()));

if (name === "tx") {
  const { runWorker }: typeof import("../../index.js") = await import(LIBRARY);
  await runWorker({
    dbPath,
    onEvent: ({ type }) => void (type === "swarm.started" && tell()),
    async execute() {
      tell();
      return { success: true };
    },
  });
} else {
  const { default: Database } = await import("better-sqlite3");
  const version = new Database(dbPath).prepare("PRAGMA data_version").pluck();
  let seen: unknown;
  setInterval(() => {
    const now = version.get();
    if (now !== seen) tell();
    seen = now;
  }, 10);
}
