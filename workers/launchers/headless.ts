import { type SpawnOptions, spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { exitOf, notStarted } from "./exit.js";
import type { Command, Launched, Launcher } from "./launcher.js";

/** Starts a command with files for its input and output, out of reach of the terminal's Ctrl-C. */
export const headless: Launcher = { launch };

function launch(_name: string, command: Command): Launched {
  const stdio: number[] = [];
  try {
    stdio.push(openSync(command.input ?? "/dev/null", "r"));
    stdio.push(openSync(command.stdout, "a"));
    stdio.push(openSync(command.stderr, "a"));
    return start(command, { cwd: command.cwd, env: command.env, detached: true, stdio });
  } finally {
    for (const fd of stdio) closeSync(fd);
  }
}

/** Node throws some failures to start, such as arguments that are too long, and emits the others. */
function start({ program, args }: Command, options: SpawnOptions): Launched {
  try {
    const child = spawn(program, args, options);
    return { pid: child.pid, exited: exitOf(child) };
  } catch (error) {
    return { pid: undefined, exited: Promise.resolve(notStarted(error)) };
  }
}
