import { join } from "node:path";
import { destination, pino, stdTimeFunctions } from "pino";
import type { Project } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { SwarmEvent } from "./events.js";

/** Makes a listener that appends events to `.tx/logs/supervisor.log`. The file is made at the first one. */
export function eventLogger(project: Project): (event: SwarmEvent) => void {
  let logger: ReturnType<typeof pino> | undefined;

  return ({ at: _, ...event }) => {
    try {
      logger ??= pino({ timestamp: stdTimeFunctions.isoTime }, openLog(project));
      const isWarning =
        "level" in event
          ? event.level === "warning"
          : event.type === "run.ended" && event.status !== "completed";
      logger[isWarning ? "warn" : "info"]({ ...event, level: undefined }, event.type);
    } catch {
      // On a full disk the log is the first thing to go without.
    }
  };
}

function openLog(project: Project): ReturnType<typeof destination> {
  const dest = join(ensureStateDir(project, "logs"), "supervisor.log");
  // Written at once, so that a crash loses no line; and bounded, so that a full disk fills no memory.
  return destination({ dest, sync: true, maxLength: 1024 * 1024 }).on("error", () => {});
}
