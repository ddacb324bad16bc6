import { chmodSync, closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { Terminal as Emulator } from "@xterm/headless";
import type { IPty } from "node-pty";
import { messageOf, TxError } from "../../core/errors.js";
import type { Screen } from "../../transcripts/screen.js";
import {
  type Command,
  type Exit,
  KEYS,
  type Launched,
  type Launcher,
  signalName,
  TERMINAL_SIZE,
  type Terminal,
} from "./launcher.js";

/** Of a program that prints faster than can be drawn, the screen misses some. The file has it all. */
const MAX_UNDRAWN = 512 * 1024;

/** Starts a command in a pseudo-terminal, with an emulator to answer its queries and keep its screen. */
export const ptyLauncher: Launcher = { launch };

/** Loads node-pty, or says how to get it. */
export function requirePty(): typeof import("node-pty") {
  const load = createRequire(import.meta.url);
  try {
    const pty = load("node-pty");
    if (process.platform === "darwin") mendHelper(dirname(load.resolve("node-pty/package.json")));
    return pty;
  } catch (error) {
    throw new TxError(
      "agent_unavailable",
      `--mode pty needs node-pty, which cannot be loaded: ${messageOf(error).split("\n", 1)[0]}`,
      "run `npm install node-pty` beside tx, with python3, make and a C++ compiler at hand; or use --mode tmux",
    );
  }
}

/** node-pty 1.1.0 ships its macOS helper without the right to execute it. */
function mendHelper(folder: string): void {
  try {
    chmodSync(join(folder, `prebuilds/darwin-${process.arch}/spawn-helper`), 0o755);
  } catch {
    // It was compiled here, or belongs to someone else.
  }
}

function launch(_name: string, { program, args, cwd, env, stdout }: Command): Launched {
  const { Terminal: Xterm }: typeof import("@xterm/headless") = createRequire(import.meta.url)(
    "@xterm/headless",
  );
  const size = { cols: TERMINAL_SIZE.columns, rows: TERMINAL_SIZE.rows };
  const defined = Object.entries(env).filter(
    ([name, value]) => value !== undefined && !/^TMUX(_PANE)?$/.test(name),
  );

  const pty = requirePty().spawn(program, [...args], {
    ...size,
    cwd,
    name: "xterm-256color",
    encoding: null,
    env: Object.fromEntries(defined),
  });
  const exited = new Promise<Exit>((resolve) => {
    pty.onExit(({ exitCode, signal }) =>
      resolve({ code: signal ? null : exitCode, signal: signalName(signal) }),
    );
  });
  const emulator = new Xterm({ ...size, scrollback: 0, allowProposedApi: true, logLevel: "off" });
  return { pid: pty.pid, exited, terminal: connect(pty, emulator, openSync(stdout, "a")) };
}

function connect(pty: IPty, emulator: Emulator, log: number): Terminal {
  let [undrawn, scrolled] = [0, 0];
  emulator.onScroll(() => scrolled++);
  emulator.onData((answer) => pty.write(answer));

  const take = (bytes: Buffer): void => {
    try {
      writeFileSync(log, bytes);
    } catch {
      // A full disk is noticed, and said, elsewhere.
    }
    if (undrawn > MAX_UNDRAWN) return;
    undrawn += bytes.length;
    emulator.write(bytes, () => (undrawn -= bytes.length));
  };
  const output = pty.onData((data) => take(Buffer.from(data)));
  // Node takes the program's hanging up for the end of its output, though the kernel may hold more.
  const master = pty as IPty & { fd: number; on(event: "end", listener: () => void): void };
  master.on("end", () => drain(master.fd, take));
  /** The emulator lags behind the file, both in what it shows and in what the program has asked of it. */
  const caughtUp = (): Promise<void> => new Promise((resolve) => emulator.write("", resolve));

  return {
    async screen(): Promise<Screen> {
      await caughtUp();
      const { active } = emulator.buffer;
      const lines = Array.from(
        { length: emulator.rows },
        (_, row) =>
          active
            .getLine(active.baseY + row)
            ?.translateToString(true)
            .trimEnd() ?? "",
      );
      return { lines, scrolled, row: active.cursorY, column: active.cursorX, isAttended: false };
    },
    async paste(text) {
      await caughtUp();
      pty.write(emulator.modes.bracketedPasteMode ? `\x1b[200~${text}\x1b[201~` : text);
    },
    async press(key) {
      await caughtUp();
      const sent = KEYS[key] ?? key;
      pty.write(emulator.modes.applicationCursorKeysMode ? sent.replace("\x1b[", "\x1bO") : sent);
    },
    async close() {
      output.dispose();
      emulator.dispose();
      closeSync(log);
    },
  };
}

function drain(fd: number, take: (bytes: Buffer) => void): void {
  const buffer = Buffer.allocUnsafe(64 * 1024);
  try {
    for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer))
      take(Buffer.from(buffer.subarray(0, length)));
  } catch {
    // EIO is how a pseudo-terminal says that there is no more.
  }
}
