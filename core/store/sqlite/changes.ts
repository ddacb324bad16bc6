import { type FSWatcher, realpathSync, watch } from "node:fs";
import { ChangeSignal } from "../change-signal.js";
import type { Connection } from "./connection.js";

/** The longest between two looks while the system reports writes to the log, and while it does not. */
const [AT_REST_MS, UNAIDED_MS] = [500, 20];
/** The shortest between two announcements of other processes' commits, each of which costs the listeners a look. */
const BREATH_MS = 10;

/**
 * The change signal. `data_version` tells of other processes' commits, but asking often keeps an idle process
 * awake. So it is asked soon after each write to the log, and then less and less often: the commit shows
 * only once the disk has it.
 */
export class Changes extends ChangeSignal {
  readonly #connection: Connection;
  readonly #path: string;
  #log: FSWatcher | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #dueAt = 0;
  #delayMs = 1;
  #seen: number | undefined;
  #seenAt = -Infinity;

  constructor(connection: Connection, path: string) {
    super();
    this.#connection = connection;
    this.#path = path;
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#log?.close();
    this.#log = undefined;
  }

  protected listen(): void {
    this.#seen = this.#version();
    try {
      // Never the database itself: on macOS that opens it, and closing it would drop SQLite's locks.
      this.#log = watch(`${realpathSync(this.#path)}-wal`, () => this.#stir());
      this.#log.on("error", () => (this.#log = undefined));
    } catch {
      // The system has no watches to spare.
    }
    this.#delayMs = 1;
    this.#lookIn(1);
  }

  #stir(): void {
    const now = performance.now();
    const soonMs = Math.max(1, this.#seenAt + BREATH_MS - now);
    this.#delayMs = 1;
    if (now + soonMs < this.#dueAt) this.#lookIn(soonMs);
  }

  #look(): void {
    const before = this.#seen;
    this.#seen = this.#version() ?? before;
    this.#delayMs = Math.min(this.#delayMs * 2, this.#log ? AT_REST_MS : UNAIDED_MS);
    const isNews = this.#seen !== before;
    this.#lookIn(Math.max(this.#delayMs, isNews ? BREATH_MS : 0));
    if (!isNews) return;

    this.#seenAt = performance.now();
    this.announce();
  }

  #lookIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#dueAt = performance.now() + ms;
    this.#timer = setTimeout(() => this.#look(), ms);
  }

  #version(): number | undefined {
    try {
      return this.#connection.number("PRAGMA data_version");
    } catch {
      // Whatever is wrong will be reported to the next transaction.
      return undefined;
    }
  }
}
