import { closeSync, openSync } from "node:fs";
import { execa, type Options } from "execa";
import type { Command, Launched, Launcher } from "./launcher.js";

/** Starts a command with files for its input and output, out of reach of the terminal's Ctrl-C. */
export const headless: Launcher = { launch };

function launch(_name: string, command: Command): Launched {
  const stdio: number[] = [];
  try {
    stdio.push(openSync(command.input ?? "/dev/null", "r"));
    stdio.push(openSync(command.stdout, "a"));
    stdio.push(openSync(command.stderr, "a"));

    const child = execa(command.program, command.args, {
      cwd: command.cwd,
      env: command.env,
      extendEnv: false,
      detached: true,
      reject: false,
      // execa takes any descriptor, though its types allow only the lowest.
      stdio: stdio as unknown as Options["stdio"],
    });
    const exited = child.then(({ exitCode, signal, code }) => ({
      code: exitCode ?? null,
      signal: signal ?? null,
      launchError: child.pid === undefined ? (code ?? "unknown") : undefined,
    }));
    return { pid: child.pid, exited };
  } finally {
    for (const fd of stdio) closeSync(fd);
  }
}
