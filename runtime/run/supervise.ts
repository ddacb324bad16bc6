import { ensureStateDir } from "../../core/project/state-dir.js";
import { recordFacts } from "../../core/runs/run.js";
import { oneLine } from "../../core/text/words.js";
import { databaseEnvironment } from "../../workers/database-access.js";
import { type Environment, runEnvironment } from "../../workers/environment.js";
import { installShim } from "../../workers/installation.js";
import type { Command, Exit } from "../../workers/launchers/launcher.js";
import type { Child } from "../../workers/processes/children.js";
import { environmentIn, type Place } from "../folders/environment.js";
import type { Shell } from "../supervisor/script.js";
import { enclosureOf } from "./enclose.js";
import type { LiveRun } from "./live-run.js";

/**
 * Runs one command for a run, until it exits, the run is stopped, or `watch` says that it has had long
 * enough. Nothing that it started is left when this returns.
 */
export async function supervise(
  run: LiveRun,
  command: Command,
  watch: () => boolean,
  attendant?: { attach(child: Child): void; lastLook(): Promise<void> },
): Promise<Exit & { wasEnded: boolean }> {
  const { supervision } = run;
  const children = await supervision.children();
  if (run.stop.cause) return { code: null, signal: null, wasEnded: true };

  const child = await children.launch(run.id, command);
  attendant?.attach(child);
  run.record.note({ pid: child.id?.pid, pidStart: child.id?.start });
  // Not waited for: were the supervisor to die first, the tag would still find the process.
  supervision.write((db) => recordFacts(db, run.id, run.record.facts)).catch(() => {});

  let interrupt = (): void => {};
  const stopWatching = run.listen("tick", () => watch() && interrupt());
  const wasEnded = await new Promise<boolean>((resolve) => {
    interrupt = () => resolve(true);
    run.stop.signal.addEventListener("abort", interrupt);
    if (run.stop.signal.aborted) interrupt();
    void child.exited.then(() => resolve(false));
  });
  stopWatching();
  run.stop.signal.removeEventListener("abort", interrupt);

  await attendant?.lastLook();
  const survivors = await child.end(run.stop.graceMs);
  if (survivors.length === 0) return { ...(await child.exited), wasEnded };

  const pids = survivors.map(({ pid }) => pid).join(", ");
  supervision.notice(`${run.id} leaves processes that SIGKILL did not end: ${pids}`, "warning");
  return wasEnded ? { code: null, signal: "SIGKILL", wasEnded } : { ...(await child.exited), wasEnded };
}

/** The environment for a run's agent and its checks. */
export function environmentOf(run: LiveRun, place: Place, extra?: Environment): Environment {
  const { project } = run.supervision;
  const identity = {
    database: databaseEnvironment(project),
    taskId: run.task.id,
    taskTitle: run.task.title,
    runId: run.id,
    workerId: run.assignment.workerId,
    attempt: run.assignment.attempt,
    promptFile: run.record.file("prompt.md"),
    shimDir: installShim(ensureStateDir(project, "bin")),
  };
  return environmentIn(project, place, runEnvironment(identity, extra), (...news) =>
    run.supervision.warnOnce(...news),
  );
}

/** Has checks or a set-up run as part of a run, with their output in one of its files. */
export async function shellOf(run: LiveRun, place: Place, extension: string): Promise<Shell> {
  const { supervision, record } = run;
  return {
    children: await supervision.children(),
    owner: run.id,
    cwd: place.cwd,
    env: () => environmentOf(run, place),
    enclosure: enclosureOf(run, place),
    get log() {
      return record.file(extension);
    },
    timeoutMs: supervision.settings.verifyTimeoutMs,
    signal: run.stop.signal,
    onTick(script) {
      record.note({ activity: oneLine(script, 160) });
      record.progressed();
    },
  };
}
