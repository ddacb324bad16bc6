import { basename } from "node:path";
import { fields } from "../../../transcripts/fields.js";
import { readEnd, sizeOf } from "../../../transcripts/files.js";
import { Records, type Relay, RetryNotices } from "../../../transcripts/relay.js";
import type { Screen } from "../../../transcripts/screen.js";
import { rollouts } from "./history.js";
import { rolloutTranslator } from "./rollout.js";

const SEARCH_INTERVAL_MS = 250;

/** Follows an interactive codex through its history, which alone tells of turns that fail as well as those that end. */
export class CodexRelay implements Relay {
  readonly #env: Record<string, string | undefined>;
  readonly #mark: string;
  readonly #older: Set<string>;
  readonly #retries = new RetryNotices(/^\S (Reconnecting[^(]*)\(.*to interrupt\)(?:\n *└ (.*))?/m);
  #history: Records | undefined;
  #translate = rolloutTranslator("");
  #searchedAt = 0;

  /** codex cannot be told which id to use, so a new history is known by a mark that is in its prompt. */
  constructor(env: Record<string, string | undefined>, mark: string, resumed?: string) {
    this.#env = env;
    this.#mark = mark;
    this.#older = new Set(rollouts(env, resumed ? Infinity : 2));

    const path = resumed && [...this.#older].find((file) => file.endsWith(`${resumed}.jsonl`));
    if (path) this.#open(path, sizeOf(path));
  }

  poll(screen: Screen | undefined, isLast: boolean): string[] {
    if (!this.#history && (isLast || Date.now() - this.#searchedAt > SEARCH_INTERVAL_MS)) this.#search();
    const records = (this.#history?.read() ?? []).flatMap(({ payload, timestamp }) =>
      this.#translate(fields(payload)).map((record) => ({ ...record, timestamp })),
    );
    const [, retry, cause = ""] = this.#retries.take(screen) ?? [];
    return [...records, ...(retry ? [{ type: "error", message: `${retry}${cause}`.trim() }] : [])].map(
      (record) => JSON.stringify(record),
    );
  }

  close(): void {
    this.#history?.close();
  }

  #search(): void {
    this.#searchedAt = Date.now();
    const path = rollouts(this.#env, 2).find(
      (file) =>
        !this.#older.has(file) && readEnd(file, { bytes: 2 * 1024 * 1024 }).content.includes(this.#mark),
    );
    if (path) this.#open(path, 0);
  }

  #open(path: string, offset: number): void {
    this.#history = new Records(path, offset);
    this.#translate = rolloutTranslator(basename(path, ".jsonl").slice(-36));
  }
}
