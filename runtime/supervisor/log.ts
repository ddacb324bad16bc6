import { join } from "node:path";
import { pino, stdTimeFunctions } from "pino";
import type { Project } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { SwarmEvent } from "./events.js";
import { appendToLog, rotateInPlace } from "./rotation.js";

/** What `--detach` makes the stdout and stderr of a swarm, and of a coordinator. */
const DETACHED_OUTPUTS = ["worker.out", "coordinator.out"];

/**
 * Makes a listener that appends events to `.tx/logs/supervisor.log`, and keeps that folder's logs to their size.
 * The file is made at the first event.
 */
export function eventLogger(project: Project): (event: SwarmEvent) => void {
  let folder: string | undefined;

  // Written at once, so that a crash loses no line.
  const write = (line: string): void => {
    folder ??= ensureStateDir(project, "logs");
    appendToLog(join(folder, "supervisor.log"), line);
    for (const name of DETACHED_OUTPUTS) rotateInPlace(join(folder, name));
  };
  const logger = pino({ timestamp: stdTimeFunctions.isoTime }, { write });

  return ({ at: _, ...event }) => {
    const isWarning =
      "level" in event
        ? event.level === "warning"
        : event.type === "run.ended" && event.status !== "completed";
    try {
      logger[isWarning ? "warn" : "info"]({ ...event, level: undefined }, event.type);
    } catch {
      // On a full disk the log is the first thing to go without.
    }
  };
}
