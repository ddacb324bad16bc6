import { spawnSync } from "node:child_process";
import { emitKeypressEvents, type Interface, type Key as Keypress } from "node:readline";

/** What a person did: typed a character, pressed a key with a name such as `up` or `ctrl-u`, or pasted. */
export type Key = { type: "character" | "paste"; text: string } | { type: "named"; name: string };

/** How long an Escape waits to turn out to be the start of a longer key. */
const ESCAPE_MS = 100;

// Node's raw mode would also turn off Ctrl-C, Ctrl-Z and Ctrl-\, which only the terminal may send to a whole job.
const DISCARD_INPUT = "stty min 0 time 0 && cat >/dev/null";
const TAKE = `stty -g && stty -icanon -echo -icrnl -iexten && { ${DISCARD_INPUT}; stty min 1; } && stty -g`;
/** A shell that has taken the terminal back has set modes of its own, which must stay. */
const RELEASE = `[ "$(stty -g)" = "$2" ] && { ${DISCARD_INPUT}; stty "$1"; }`;

/** Reads keys as they are pressed, with no echo. What is typed before it is taken, or left unread, is dropped. */
export class Keyboard {
  readonly #onKey: (key: Key) => void;
  /** While it is taken, the terminal's modes before and since. */
  #modes: string[] | undefined;
  #pasted: string | undefined;

  constructor(onKey: (key: Key) => void) {
    this.#onKey = onKey;
    emitKeypressEvents(process.stdin, { escapeCodeTimeout: ESCAPE_MS } as unknown as Interface);
    // A terminal that has gone is dealt with by its SIGHUP.
    process.stdin.on("error", () => {});
  }

  get isTaken(): boolean {
    return this.#modes !== undefined;
  }

  /** Only for a process in the foreground. It does nothing where the terminal's modes cannot be set. */
  take(): void {
    this.release();
    this.#modes = onTerminal(TAKE);
    if (this.#modes) process.stdin.on("keypress", this.#decode).resume();
  }

  release(): void {
    if (!this.#modes) return;
    process.stdin.off("keypress", this.#decode).pause();
    onTerminal(RELEASE, ...this.#modes);
    this.#modes = this.#pasted = undefined;
  }

  readonly #decode = (character: string | undefined, { name, ctrl, meta, sequence = "" }: Keypress): void => {
    if (this.#pasted === undefined) {
      if (name === "paste-start") this.#pasted = "";
      else if (character && !/\p{Cc}/u.test(character)) this.#onKey({ type: "character", text: character });
      else if (name === "escape" || (name && !meta))
        this.#onKey({ type: "named", name: ctrl ? `ctrl-${name}` : name === "return" ? "enter" : name });
    } else if (name === "paste-end" || name === "escape") {
      // Escape is the way out of a paste whose end was lost.
      const text = this.#pasted.replace(/\r\n?/g, "\n");
      this.#pasted = undefined;
      this.#onKey({ type: "paste", text });
    } else {
      this.#pasted += sequence;
    }
  };
}

/** Runs a script that reads the terminal, and that job control cannot stop. Returns its lines if it succeeds. */
function onTerminal(script: string, ...args: string[]): string[] | undefined {
  const { status, stdout } = spawnSync(
    "/bin/sh",
    ["-c", `trap "" INT QUIT TSTP TTIN TTOU; exec </dev/tty; ${script}`, "tx", ...args],
    { encoding: "utf8", cwd: "/", timeout: 10_000 },
  );
  return status === 0 ? stdout.trim().split("\n") : undefined;
}
