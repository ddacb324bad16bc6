import { appendFileSync } from "node:fs";
import { formatDuration } from "../../core/time.js";
import { readExcerpt, sizeOf } from "../../transcripts/files.js";
import type { Environment } from "../../workers/environment.js";
import { describeExit } from "../../workers/launchers/exit.js";
import type { Children } from "../../workers/processes/children.js";
import type { Enclosure } from "../../workers/sandbox/enclosure.js";
import { AwakeClock } from "./awake-clock.js";

/** How much of a failed command's output is passed on. The log keeps all of it. */
const OUTPUT_TAIL = { bytes: 4000, lines: 60 };
const TICK_MS = 100;

/** Where, for whom and within what limits some checks or a set-up run. */
export interface Shell {
  children: Children;
  /** The mark that their processes bear, such as a run's id. */
  owner: string;
  cwd: string;
  /** Asked for at each command, since a set-up changes where variables can lead. */
  env(): Environment;
  enclosure?: Enclosure;
  /** The file that their output is added to. */
  log: string;
  timeoutMs: number;
  signal?: AbortSignal;
  onTick?(script: string): void;
}

export interface ScriptResult {
  exitCode: number | null;
  timedOut: boolean;
  durationMs: number;
  /** Where its output starts in the log. */
  from: number;
  /** How it failed, with the end of its output on further lines. Absent if it passed. */
  failure?: string;
}

/** Runs a user's shell command. Nothing that it started is left when this returns. Throws if it is aborted. */
export async function runScript(shell: Shell, script: string): Promise<ScriptResult> {
  const { children, owner, cwd, log, timeoutMs, signal, enclosure } = shell;
  signal?.throwIfAborted();
  appendFileSync(log, `$ ${script}\n`);
  const from = sizeOf(log);
  const clock = new AwakeClock(TICK_MS);

  const command = { program: "/bin/sh", args: ["-c", script], cwd, stdout: log, stderr: log, enclosure };
  const child = await children.launch(owner, { ...command, env: { ...shell.env(), PWD: cwd } });
  const began = performance.now();
  let timer: ReturnType<typeof setInterval> | undefined;
  const exit = await new Promise<Awaited<typeof child.exited> | undefined>((resolve) => {
    timer = setInterval(() => {
      shell.onTick?.(script);
      if (signal?.aborted || clock.now() > timeoutMs) resolve(undefined);
    }, TICK_MS);
    void child.exited.then(resolve);
  });
  clearInterval(timer);
  const durationMs = Math.round(performance.now() - began);
  await child.end();
  signal?.throwIfAborted();

  const result = { exitCode: exit?.code ?? null, timedOut: !exit, durationMs, from };
  if (exit?.code === 0 && !exit.overran) return result;
  const how = exit ? describeExit(exit) : `timed out after ${formatDuration(timeoutMs)}`;
  return { ...result, failure: `${how}\n${readExcerpt(log, { ...OUTPUT_TAIL, from })}`.trimEnd() };
}

/** What to add to a check's failure, if that looks like the want of an install. */
export function setupHint({ exitCode, failure = "" }: ScriptResult): string {
  const isMissing = exitCode === 127 || /: (command )?not found$/m.test(failure);
  return isMissing ? "; a program was not found, so set-up may be missing: see --setup" : "";
}
