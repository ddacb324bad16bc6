import { invoke } from "../api/invoke.js";
import type { Call, Operation } from "../api/operation.js";
import { callerOf } from "../core/caller.js";
import { ValidationError } from "../core/errors.js";
import { locateProject } from "../core/project/locate.js";
import { decodeText } from "../core/text/decode.js";
import { toJson } from "../core/text/json.js";
import { printable } from "../core/text/printable.js";
import { Workspace } from "../core/workspace.js";
import type { SwarmEvent } from "../runtime/supervisor/events.js";
import { STDERR, STDOUT, write } from "./terminal/output.js";
import { block, type Line, prepareLayout, render, tone } from "./terminal/text.js";

const MAX_STDIN_BYTES = 16 * 1024 * 1024;

/** One use of a command: what was typed, the project that it concerns, and the way to answer. */
export class Invocation {
  readonly args: readonly string[];
  readonly options: Record<string, unknown>;
  #workspace: Workspace | undefined;
  #hasReadStdin = false;

  constructor(args: readonly string[], options: Record<string, unknown>) {
    this.args = args;
    this.options = options;
  }

  get json(): boolean {
    return this.options.json === true;
  }

  get workspace(): Workspace {
    this.#workspace ??= new Workspace(locateProject(this.options.db as string | undefined));
    return this.#workspace;
  }

  get context(): Call {
    const runId = process.env.TX_RUN_ID || (this.options.run as string | undefined);
    const onEvent = (event: SwarmEvent): void => {
      if (event.type === "notice" && event.level === "warning") this.warn(event.message);
    };
    return {
      workspace: this.workspace,
      caller: callerOf({ human: this.options.human === true, runId }),
      door: "cli",
      socket: this.options.db || process.env.TX_DB ? undefined : process.env.TX_SOCKET,
      onEvent,
    };
  }

  /** Performs an operation. What was typed is passed as it is, for the catalogue to check. */
  call<Input, Output>(
    operation: Operation<Input, Output>,
    input: { [Key in keyof Input]?: unknown },
    more?: Pick<Call, "onProgress" | "signal">,
  ): Promise<Output> {
    return invoke(operation, input, { ...this.context, ...more });
  }

  /** The task that was named, or inside a run, its own. */
  taskOrOwn(given: unknown): unknown {
    return given ?? (process.env.TX_RUN_ID ? process.env.TX_TASK_ID : undefined);
  }

  /** A text argument, which is read from stdin when it is `-`. */
  async text(value: unknown): Promise<unknown> {
    return value === "-" ? decodeText(await this.stdin(), "stdin").replace(/\n$/, "") : value;
  }

  async stdin(): Promise<Buffer> {
    if (this.#hasReadStdin)
      throw new ValidationError("only one argument can be read from stdin", "give `-` once");
    this.#hasReadStdin = true;

    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of process.stdin) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_STDIN_BYTES)
        throw new ValidationError(
          "the text on stdin is too large: over 16 MB",
          "put it in a file, and give its path",
        );
    }
    return Buffer.concat(chunks);
  }

  /** Prints the result: as JSON if that was asked for, and otherwise as the view draws it. */
  async print<Result>(result: Result, view: (result: Result) => Line[]): Promise<void> {
    if (this.json) return write(STDOUT, `${printable(toJson(result, 2))}\n`);
    await prepareLayout();
    write(STDOUT, render(view(result), STDOUT));
  }

  /** A word to the person at the terminal, which is no part of the result. */
  tell(message: string): void {
    if (!this.json) write(STDERR, render(block(message, "", "dim"), STDERR));
  }

  warn(message: string): void {
    write(STDERR, render([[tone("yellow", "warning:"), ` ${message}`]], STDERR));
  }

  /** Prints a result's warnings, and passes it on. */
  withWarnings<Result extends { warnings?: string[] }>(result: Result): Result {
    for (const warning of result.warnings ?? []) this.warn(warning);
    return result;
  }

  async close(): Promise<void> {
    await this.#workspace?.close();
    if (this.#workspace?.stateLinks?.isNeeded)
      this.tell("The database has been deleted. `tx doctor --fix` brings it back.");
  }
}
