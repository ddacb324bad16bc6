import { type ChildProcess, spawn } from "node:child_process";
import { installedFile } from "../installation.js";
import type { ProcessId } from "./table.js";

/** Short enough that everything is gone within ten seconds of the supervisor's death. */
const MAX_GRACE_MS = 5000;

// A shell costs next to nothing while it waits. It keeps the last line that it was sent, and if its
// stdin closes without a goodbye, becomes the program that ends the agents.
const WAIT = `trap '' HUP INT; known='[]'
while read -r line; do [ "$line" = bye ] && exit; known=$line; done
exec "$@" "$known"`;

/** A small process that outlives a killed supervisor and ends what it had started. */
export class Lifeline {
  readonly #args: string[];
  #child: ChildProcess | undefined;
  #sent = "";

  constructor(supervisorId: string, graceMs: number, spare: readonly string[]) {
    this.#args = [
      process.execPath,
      installedFile("lifeline.cjs"),
      supervisorId,
      String(Math.min(graceMs, MAX_GRACE_MS)),
      JSON.stringify(spare),
    ];
  }

  start(): void {
    this.#child ??= this.#spawn();
  }

  /** Tells it which processes are known, starting it if it is not running. */
  update(known: readonly ProcessId[]): void {
    this.start();
    // It is passed on as one argument, and those have a limit. The rest are found by their tag.
    const line = JSON.stringify(known.slice(0, 2000).map(({ pid, start }) => [pid, start]));
    if (line === this.#sent || this.#child?.stdin?.writableNeedDrain) return;
    this.#child?.stdin?.write(`${line}\n`);
    this.#sent = line;
  }

  close(): void {
    this.#child?.stdin?.end("bye\n");
    this.#child?.unref();
  }

  #spawn(): ChildProcess {
    const child = spawn("/bin/sh", ["-c", WAIT, "tx-lifeline", ...this.#args], {
      cwd: "/",
      detached: true,
      env: { ...process.env, NODE_OPTIONS: undefined },
      stdio: ["pipe", "ignore", "ignore"],
    });
    const forget = (): void => {
      if (this.#child === child) this.#child = undefined;
    };
    child.on("error", forget).on("exit", forget);
    child.stdin?.on("error", forget);
    this.#sent = "";
    return child;
  }
}
