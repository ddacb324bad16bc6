import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import type { Stream } from "@agentclientprotocol/sdk/unstable";
import { plainLines, tellingLines } from "../../../core/text/causes.js";
import { exitOf } from "../../launchers/exit.js";
import type { Exit } from "../../launchers/launcher.js";
import { frameStream } from "./frames.js";

const KEPT_CHARS = 4000;
/** For each step of ending it. Whatever is left after them, tx ends as it does any agent. */
const PATIENCE_MS = 1000;

export interface Listeners {
  /** A line of stdout that is no part of the protocol. */
  onStray(line: string): void;
  onStderr(line: string): void;
}

/** The bridge's child, which speaks ACP or is meant to. */
export class Program {
  readonly stream: Stream;
  /** Resolves a moment after it has gone, even if something that it started still holds its pipes. */
  readonly gone: Promise<Exit>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #exited: Promise<Exit>;
  #printed = "";

  constructor(program: string, args: string[], { onStray, onStderr }: Listeners) {
    const child = spawn(program, args);
    this.#child = child;
    this.#exited = exitOf(child);
    this.gone = this.#exited.then((exit) => sleep(2 * PATIENCE_MS, exit));

    // How it ended says more than a broken pipe does.
    child.stdin.on("error", () => {});
    this.stream = frameStream(child.stdin, child.stdout, (line) => {
      this.#keep(`${line}\n`);
      onStray(line);
    });

    let partial = "";
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      process.stderr.write(text);
      this.#keep(text);
      const lines = (partial + text).split("\n");
      partial = (lines.pop() as string).slice(0, KEPT_CHARS);
      for (const line of lines) onStderr(line);
    });
  }

  /** The line that says most, of those that it last printed outside the protocol. */
  get lastWords(): string | undefined {
    return tellingLines(this.#printed, 1)[0] ?? plainLines(this.#printed).at(-1);
  }

  /** How it exited, if it has or is about to. */
  async exit(): Promise<Exit | undefined> {
    const stderrRead =
      this.#child.stderr.closed || new Promise((resolve) => this.#child.stderr.on("close", resolve));
    const exit = await Promise.race([this.#exited, sleep(5 * PATIENCE_MS, undefined)]);
    await Promise.race([stderrRead, sleep(PATIENCE_MS)]);
    return exit;
  }

  /** Closes its stdin, which lets it save its session. Some stay all the same. */
  async end(): Promise<Exit | undefined> {
    const soon = (): Promise<Exit | undefined> => Promise.race([this.#exited, sleep(PATIENCE_MS, undefined)]);
    this.#child.stdin.end();
    if (!(await soon())) this.#child.kill("SIGTERM");
    return soon();
  }

  #keep(text: string): void {
    this.#printed = (this.#printed + text).slice(-KEPT_CHARS);
  }
}
