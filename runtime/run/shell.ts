import { appendFileSync } from "node:fs";
import { oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { readEnd, sizeOf } from "../../transcripts/files.js";
import { describeExit } from "./judge.js";
import type { LiveRun } from "./live-run.js";
import { environmentOf, supervise } from "./supervise.js";

/** How much of a failed command's output goes back to the agent. The log keeps all of it. */
const OUTPUT_TAIL = { bytes: 4000, lines: 60 };

/**
 * Runs a check or a set-up command under the same supervision as an agent, with its output in one of the
 * run's files. Returns how it failed, if it did, with the end of that output.
 */
export async function runShell(run: LiveRun, script: string, extension: string): Promise<string | undefined> {
  const { verifyTimeoutMs } = run.supervision.settings;
  const log = run.file(extension);
  appendFileSync(log, `$ ${script}\n`);
  const from = sizeOf(log);

  run.note({ activity: oneLine(script, 160) });
  const command = {
    program: "/bin/sh",
    args: ["-c", script],
    cwd: run.cwd,
    env: environmentOf(run),
    stdout: log,
    stderr: log,
  };
  const exit = await supervise(run, command, () => {
    run.progressed();
    return run.stepMs > verifyTimeoutMs;
  });
  run.signal.throwIfAborted();
  if (exit.code === 0 && !exit.wasEnded) return undefined;

  const how = exit.wasEnded ? `timed out after ${formatDuration(verifyTimeoutMs)}` : describeExit(exit);
  return `${how}\n${readEnd(log, { ...OUTPUT_TAIL, from }).content}`.trimEnd();
}
