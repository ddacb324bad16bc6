import { findSupervisor, retireSupervisor } from "../../core/swarms/supervisors.js";
import type { Workspace } from "../../core/workspace.js";
import { loadConfig } from "../settings/config.js";
import { resolveSettings } from "../settings/resolve.js";
import type { SwarmEvent } from "../supervisor/events.js";
import { Supervision } from "../supervisor/supervision.js";
import { waitUntil } from "../supervisor/wait.js";
import { clearUp, enrol } from "./presence.js";
import { obeySignals } from "./signals.js";
import { startUpkeep } from "./upkeep.js";

/** Performs a swarm's standing duties, with no workers, until it is told to stop. */
export async function runCoordinator(
  workspace: Workspace,
  onEvent: (event: SwarmEvent) => void,
  onStarted: (supervisorId: string) => void,
): Promise<void> {
  const supervision = new Supervision(
    workspace,
    resolveSettings(loadConfig(workspace.project).worker),
    onEvent,
  );
  let leaving: string | undefined;
  const stop = (why: string): void => {
    leaving = why;
    supervision.isHurried = true;
  };

  const release = obeySignals({ finish: stop, stop });
  await enrol(supervision, "coordinator", 0);
  const stopUpkeep = startUpkeep(supervision, new Set());

  try {
    supervision.notice(`coordinator ${supervision.id} is running (pid ${process.pid})`);
    onStarted(supervision.id);
    await clearUp(supervision);
    await waitUntil(
      workspace,
      async (db) => !!leaving || (await findSupervisor(db, supervision.id))?.wanted !== "work",
      Infinity,
    );
  } finally {
    release();
    await stopUpkeep();
  }
  await supervision.write((db) =>
    retireSupervisor(db, supervision.id, "stopped", leaving ?? "it was asked to stop"),
  );
}
