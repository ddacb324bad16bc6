import type { LiveRun } from "../run/live-run.js";

/** A run that is waiting for its turn, or for something to be out of its way, is not stalled. */
export function waiting<Result>(
  run: LiveRun,
  activity: string,
  wait: () => Promise<Result>,
): Promise<Result> {
  run.note({ activity });
  run.onTick = () => run.progressed();
  return wait().finally(() => {
    run.onTick = undefined;
  });
}
