import { appendFileSync } from "node:fs";
import type { Outcome } from "../core/runs/outcome.js";
import { oneLine } from "../core/text/words.js";
import { formatDuration } from "../core/time.js";
import { readEnd, sizeOf } from "../transcripts/files.js";
import { describeExit } from "./judge.js";
import type { LiveRun } from "./live-run.js";
import { environmentOf, supervise } from "./supervise.js";

/** Runs the task's check and the swarm's. Returns the outcome if one does not pass. */
export async function verify(run: LiveRun): Promise<Outcome | undefined> {
  for (const check of new Set([run.task.verify, run.supervision.settings.verify])) {
    const failure = check ? await run.step("verify", () => runCheck(run, check)) : undefined;
    if (failure) return failure;
  }
  return undefined;
}

async function runCheck(run: LiveRun, check: string): Promise<Outcome | undefined> {
  const { settings } = run.supervision;
  const log = run.file("verify.log");
  appendFileSync(log, `$ ${check}\n`);
  const from = sizeOf(log);

  run.note({ activity: oneLine(check, 160) });
  const command = { program: "/bin/sh", args: ["-c", check], cwd: run.cwd, env: environmentOf(run) };
  const exit = await supervise(run, { ...command, stdout: log, stderr: log }, () => {
    run.progressed();
    return run.stepMs > settings.verifyTimeoutMs;
  });
  if (run.cause || (exit.code === 0 && !exit.wasEnded)) return run.cause;

  const how = exit.wasEnded
    ? `timed out after ${formatDuration(settings.verifyTimeoutMs)}`
    : describeExit(exit);
  const output = readEnd(log, { bytes: 4000, lines: 60, from }).content.trimEnd();
  return {
    reason: "verify_failed",
    message: `the check \`${oneLine(check, 200)}\` ${how}\n${output}`.trimEnd(),
  };
}
