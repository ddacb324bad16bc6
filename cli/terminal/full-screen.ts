import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { isatty } from "node:tty";
import { type Key, Keyboard } from "./keyboard.js";
import { STDOUT, terminalOf, write } from "./output.js";
import { Spool } from "./spool.js";
import { type Line, renderFrame, SCREEN, type Size } from "./text.js";

/** A shell sends no signal when it brings a job that is running to the foreground, so that is looked for. */
const FOREGROUND_CHECK_MS = 1000;

/** Whether stdout is a terminal that can be drawn on, and that this process is not in the background of. */
export function canFillScreen(): boolean {
  if (!terminalOf(STDOUT) || process.env.TERM === "dumb" || process.env.CI) return false;
  const [group, foreground = -1] = processGroups().map(Number);
  return foreground <= 0 || group === foreground;
}

/** This process's group, and the one in its terminal's foreground. A container may have no `ps`. */
function processGroups(): Array<string | undefined> {
  if (process.platform === "linux") {
    const stat = readFileSync("/proc/self/stat", "utf8");
    const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return [group, foreground];
  }
  const { stdout } = spawnSync("ps", ["-o", "pgid=,tpgid=", "-p", String(process.pid)], { encoding: "utf8" });
  return String(stdout).trim().split(/\s+/);
}

/** Takes over the terminal's screen and keys until it is closed, and gives them back on Ctrl-Z and at any exit. */
export class FullScreen {
  readonly #draw: (size: Size) => Line[];
  readonly #keyboard: Keyboard | undefined;
  readonly #spool = new Spool();
  #shown = "";
  #isOpen = false;
  #owesFrame = false;
  #foregroundCheck: NodeJS.Timeout | undefined;

  constructor(draw: (size: Size) => Line[], onKey: (key: Key) => void) {
    this.#draw = draw;
    this.#keyboard = isatty(0) ? new Keyboard(onKey) : undefined;
    terminalOf(STDOUT)?.on("resize", this.#repaint);
    process.on("exit", this.#leave).on("SIGQUIT", this.#quit);
    process.on("SIGTSTP", this.#suspend).on("SIGCONT", this.#enter);
    this.#enter();
  }

  get takesKeys(): boolean {
    return this.#keyboard?.isTaken === true;
  }

  /** Draws the screen if it has changed. A terminal that has fallen behind gets only the latest frame. */
  refresh(): void {
    if (!this.#isOpen || this.#owesFrame) return;
    if (this.#spool.isBehind) {
      this.#owesFrame = true;
      void this.#spool.flush().then(() => {
        this.#owesFrame = false;
        this.refresh();
      });
      return;
    }

    const terminal = terminalOf(STDOUT);
    const size = { columns: terminal?.columns || 80, rows: terminal?.rows || 24 };
    const frame = renderFrame(this.#draw(size), size);
    if (frame !== this.#shown) this.#spool.write(STDOUT, frame);
    this.#shown = frame;
  }

  async close(): Promise<void> {
    clearTimeout(this.#foregroundCheck);
    this.#keyboard?.release();
    if (this.#isOpen) this.#spool.write(STDOUT, SCREEN.leave);
    this.#isOpen = false;

    terminalOf(STDOUT)?.off("resize", this.#repaint);
    process.off("exit", this.#leave).off("SIGQUIT", this.#quit);
    process.off("SIGTSTP", this.#suspend).off("SIGCONT", this.#enter);
    await this.#spool.flush();
  }

  /** In the background it keeps off the terminal, where reading a key would stop the process. */
  readonly #enter = (): void => {
    clearTimeout(this.#foregroundCheck);
    if (!canFillScreen()) {
      this.#leave();
      this.#foregroundCheck = setTimeout(this.#enter, FOREGROUND_CHECK_MS);
      return;
    }

    this.#keyboard?.take();
    this.#isOpen = true;
    this.#shown = "";
    this.#spool.write(STDOUT, SCREEN.enter + (this.takesKeys ? SCREEN.markPastes : ""));
  };

  readonly #leave = (): void => {
    const wasOpen = this.#isOpen;
    this.#isOpen = false;
    if (wasOpen) write(STDOUT, SCREEN.leave);
    this.#keyboard?.release();
  };

  readonly #repaint = (): void => {
    this.#shown = "";
    this.refresh();
  };

  readonly #suspend = (): void => {
    this.#leave();
    process.kill(process.pid, "SIGSTOP");
  };

  readonly #quit = (): void => {
    this.#leave();
    process.off("SIGQUIT", this.#quit).kill(process.pid, "SIGQUIT");
  };
}
