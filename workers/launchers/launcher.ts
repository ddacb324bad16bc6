import { constants } from "node:os";
import type { Screen } from "../../transcripts/screen.js";
import type { Enclosure } from "../sandbox/enclosure.js";

export type Mode = "headless" | "pty" | "tmux";

/** The size of a terminal that nobody is attached to. */
export const TERMINAL_SIZE = { columns: 120, rows: 40 };

/** The keys that have names, as tmux spells them, with what each sends. */
export const KEYS: Readonly<Record<string, string>> = {
  Enter: "\r",
  Escape: "\x1b",
  Tab: "\t",
  Space: " ",
  BSpace: "\x7f",
  Up: "\x1b[A",
  Down: "\x1b[B",
  Right: "\x1b[C",
  Left: "\x1b[D",
  "C-c": "\x03",
  "C-d": "\x04",
};

export interface Command {
  program: string;
  args: readonly string[];
  cwd: string;
  env: Record<string, string | undefined>;
  /** The sandbox to run it in. */
  enclosure?: Enclosure;
  /** Default `headless`. In a terminal, that is its stdin, and all that it prints goes to `stdout`. */
  mode?: Mode;
  /** Its stdin is this file, so it finds the end of its input with nobody waiting on a pipe. */
  input?: string;
  /** On SIGTERM it stops its children in good order, so it is signalled before them. */
  endsItsChildren?: boolean;
  /** Output is appended straight to these files, and so survives the supervisor. */
  stdout: string;
  stderr: string;
}

export interface Exit {
  code: number | null;
  signal: string | null;
  /** Why it could not be started, as a system code such as `ENOENT`. */
  launchError?: string;
  /** It was ended because its processes held more bytes of memory than the limit. */
  overran?: { bytes: number; limit: number };
}

/** The terminal that a program runs in. */
export interface Terminal {
  /** Set for one that a person can attach to. */
  tmuxSocket?: string;
  screen(): Promise<Screen>;
  /** Sends text as it is, marked as a paste if the program has asked for that. */
  paste(text: string): Promise<void>;
  /** One of `KEYS`, or a letter or digit. */
  press(key: string): Promise<void>;
  /** Once its processes have gone. Resolves when all that they printed is in the file. */
  close(): Promise<void>;
}

export interface Launched {
  /** Absent when it could not be started. It leads a session of its own. */
  pid?: number;
  exited: Promise<Exit>;
  terminal?: Terminal;
}

/** One way to start programs. Whose they are, and ending them, is the business of `Children`. */
export interface Launcher {
  launch(name: string, command: Command): Launched | Promise<Launched>;
  close?(): Promise<void>;
}

export function signalName(number: number | undefined): string | null {
  return number
    ? (Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `signal ${number}`)
    : null;
}

export function isKey(key: string): boolean {
  return Object.hasOwn(KEYS, key) || /^[a-z0-9]$/i.test(key);
}
