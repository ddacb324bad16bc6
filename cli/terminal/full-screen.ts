import { spawnSync } from "node:child_process";
import { STDOUT, terminalOf, write } from "./output.js";
import { Spool } from "./spool.js";
import { type Line, renderFrame, SCREEN, type Size } from "./text.js";

/** Whether stdout is a terminal that can be drawn on, and that this process is not in the background of. */
export function canFillScreen(): boolean {
  if (!terminalOf(STDOUT) || process.env.TERM === "dumb" || process.env.CI) return false;
  const { stdout } = spawnSync("ps", ["-o", "pgid=,tpgid=", "-p", String(process.pid)], { encoding: "utf8" });
  const [group, foreground = -1] = String(stdout).trim().split(/\s+/).map(Number);
  return foreground <= 0 || group === foreground;
}

/** Takes over the terminal until it is closed, and gives it back on Ctrl-Z and at any exit. */
export class FullScreen {
  readonly #draw: (size: Size) => Line[];
  readonly #spool = new Spool();
  #shown = "";
  #isOpen = false;

  constructor(draw: (size: Size) => Line[]) {
    this.#draw = draw;
    terminalOf(STDOUT)?.on("resize", this.#repaint);
    process.on("exit", this.#leave).on("SIGTSTP", this.#suspend).on("SIGCONT", this.#resume);
    this.#enter();
  }

  /** Draws the screen if it has changed. A terminal that has fallen behind just misses a frame. */
  refresh(): void {
    if (!this.#isOpen || this.#spool.isBehind) return;
    const terminal = terminalOf(STDOUT);
    const size = { columns: terminal?.columns || 80, rows: terminal?.rows || 24 };
    const frame = renderFrame(this.#draw(size), size);
    if (frame !== this.#shown) this.#spool.write(STDOUT, frame);
    this.#shown = frame;
  }

  async close(): Promise<void> {
    terminalOf(STDOUT)?.off("resize", this.#repaint);
    process.off("SIGTSTP", this.#suspend).off("SIGCONT", this.#resume);
    if (this.#isOpen) this.#spool.write(STDOUT, SCREEN.leave);
    this.#isOpen = false;
    process.off("exit", this.#leave);
    await this.#spool.flush();
  }

  #enter(): void {
    this.#isOpen = true;
    this.#shown = "";
    this.#spool.write(STDOUT, SCREEN.enter);
  }

  readonly #leave = (): void => {
    if (this.#isOpen) write(STDOUT, SCREEN.leave);
    this.#isOpen = false;
  };

  readonly #repaint = (): void => {
    this.#shown = "";
    this.refresh();
  };

  readonly #suspend = (): void => {
    this.#leave();
    process.kill(process.pid, "SIGSTOP");
  };

  readonly #resume = (): void => {
    if (canFillScreen()) this.#enter();
  };
}
