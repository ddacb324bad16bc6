import { type Fields, tryJson } from "../core/text/json.js";
import { fields } from "./fields.js";
import { sizeOf } from "./files.js";
import type { Screen } from "./screen.js";
import { Tail } from "./tail.js";

const READS_PER_POLL = 8;

/**
 * In a terminal, an agent prints pictures. A relay finds what it is really doing, and gives that as the lines
 * that it would have printed headless, so that one adapter reads both.
 */
export interface Relay {
  /** The lines that are new. With `isLast`, the agent has gone. */
  poll(screen: Screen | undefined, isLast: boolean): string[];
  close(): void;
}

/** The records that are added to a file which may not exist yet. */
export class Records {
  readonly #path: string;
  readonly #offset: number;
  #tail: Tail | undefined;

  constructor(path: string, offset: number) {
    this.#path = path;
    this.#offset = offset;
  }

  read(): Fields[] {
    if (!this.#tail && sizeOf(this.#path) > 0) this.#tail = new Tail(this.#path, this.#offset);
    const lines = Array.from({ length: READS_PER_POLL }, () => this.#tail?.read() ?? []).flat();
    return lines.filter(Boolean).map((line) => fields(tryJson(line)));
  }

  close(): void {
    this.#tail?.close();
  }
}

/** In a terminal, agents do not record their retries, but show them in the status line just above the input. */
export class RetryNotices {
  readonly #pattern: RegExp;
  #last: string | undefined;

  /** The pattern's groups tell one retry from the next. */
  constructor(pattern: RegExp) {
    this.#pattern = pattern;
  }

  /** The match, if it is of a retry that has not been seen. */
  take(screen: Screen | undefined): string[] | undefined {
    const foot = screen?.lines.filter(Boolean).slice(-9).join("\n") ?? "";
    const match = this.#pattern.exec(foot) ?? undefined;
    const [before, key] = [this.#last, match?.slice(1).join()];
    this.#last = key;
    return key === before ? undefined : match;
  }
}
