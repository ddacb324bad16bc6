import { oneLine } from "../../core/text/words.js";
import type { Shell } from "../supervisor/script.js";
import type { LiveRun } from "./live-run.js";
import { environmentOf } from "./supervise.js";

/** Has checks or a set-up run as part of a run, with their output in one of its files. */
export async function shellOf(run: LiveRun, extension: string): Promise<Shell> {
  const { supervision } = run;
  return {
    children: await supervision.children(),
    owner: run.id,
    cwd: run.cwd,
    env: () => environmentOf(run),
    get log() {
      return run.file(extension);
    },
    timeoutMs: supervision.settings.verifyTimeoutMs,
    signal: run.signal,
    onTick(script) {
      run.note({ activity: oneLine(script, 160) });
      run.progressed();
    },
  };
}
