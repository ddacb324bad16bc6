import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../core/errors.js";
import type { Message } from "../../core/messages/messages.js";
import { recordReceipt, takeForTerminal } from "../../core/runs/telling.js";
import { printable } from "../../core/text/printable.js";
import { readEnd, sizeOf } from "../../transcripts/files.js";
import { isKey, type Terminal } from "../../workers/launchers/launcher.js";
import { type ProcessId, stateOf } from "../../workers/processes/table.js";
import type { LiveRun } from "../run/live-run.js";

/** Sooner than this after a paste, Enter is taken for part of it. */
const KEY_PAUSE_MS = 200;
/** The kernel cuts off a longer line, unless the program edits its own input. */
const MAX_LINE_BYTES = process.platform === "darwin" ? 1000 : 4000;
const PASTE_MODE = "\x1b[?2004h";

export interface Keyboard {
  terminal: Terminal;
  process?: ProcessId;
  rawFile: string;
  /** The program takes a line that starts with /, ! or the like as a command of its own. */
  hasCommands: boolean;
  /** Why text should not be typed just now, if it should not. */
  obstacle(): Promise<string | undefined>;
}

/** Types what people say into a run's terminal, one message at a time, and records whether each arrived. */
export class Typist {
  typedAt = -Infinity;
  readonly #run: LiveRun;
  readonly #keyboard: Keyboard;
  readonly #from: number;
  #working: Promise<void> | undefined;
  #stopListening: (() => void) | undefined;
  #takesPastes = false;

  constructor(run: LiveRun, keyboard: Keyboard) {
    this.#run = run;
    this.#keyboard = keyboard;
    this.#from = Math.max(0, sizeOf(keyboard.rawFile) - 4096);
  }

  /** Whether the program has asked to have pastes marked, as those that edit their own input do. */
  takesPastes(): boolean {
    this.#takesPastes ||=
      this.#keyboard.hasCommands ||
      readEnd(this.#keyboard.rawFile, { bytes: 1024 * 1024, from: this.#from }).content.includes(PASTE_MODE);
    return this.#takesPastes;
  }

  begin(prompt?: string): void {
    const run = this.#run;
    const work = (opening?: string): void => {
      this.#working ??= this.#work(opening)
        .catch((error: unknown) =>
          run.supervision.notice(`${run.id} could not be typed to: ${messageOf(error)}`, "warning"),
        )
        .finally(() => (this.#working = undefined));
    };
    this.#stopListening = run.listen("mail", work);
    work(prompt);
  }

  async stop(): Promise<void> {
    this.#stopListening?.();
    await this.#working;
  }

  async #work(prompt?: string): Promise<void> {
    const { id, supervision } = this.#run;
    if (prompt)
      await this.#type(
        this.#fits(prompt)
          ? prompt
          : `Read ${this.#run.record.file("prompt.md")} and do the task that it describes.`,
      );

    while (this.#run.listensFor("mail")) {
      const message = await supervision.write((db) => takeForTerminal(db, id));
      if (!message) return;
      const failure = await this.#deliver(message).catch(messageOf);
      await supervision.write((db) => recordReceipt(db, id, message, failure));
    }
  }

  /** Returns why it could not be delivered, if it could not. */
  async #deliver({ content, metadata }: Message): Promise<string | undefined> {
    const { terminal, process: agent, hasCommands, obstacle } = this.#keyboard;
    if (!agent || stateOf(agent) === "gone") return "its agent has exited";

    if (metadata.areKeys) {
      for (const key of content.split(" ").filter(isKey))
        await terminal.press(key).then(() => sleep(KEY_PAUSE_MS));
      return undefined;
    }
    const failure = this.#fits(content)
      ? await obstacle()
      : `its terminal takes lines of at most ${MAX_LINE_BYTES} bytes`;
    if (!failure)
      await this.#type(hasCommands && /^\s*[/!#?]/.test(content) ? `A person says: ${content}` : content);
    return failure;
  }

  #fits(text: string): boolean {
    return (
      text.split("\n").every((line) => Buffer.byteLength(printable(line)) <= MAX_LINE_BYTES) ||
      this.takesPastes()
    );
  }

  /** A control character would be a key, or the end of the paste, so it is spelt out. */
  async #type(text: string): Promise<void> {
    const { terminal } = this.#keyboard;
    this.typedAt = this.#run.supervision.clock.now();
    await terminal.paste(printable(text.replaceAll("\r\n", "\n").replace(/\n+$/, "")));
    await sleep(KEY_PAUSE_MS);
    await terminal.press("Enter");
    this.typedAt = this.#run.supervision.clock.now();
  }
}
