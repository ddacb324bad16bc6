import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa, execaSync } from "execa";
import { TxError } from "../../core/errors.js";
import { shellWord } from "../../core/text/words.js";
import type { Screen } from "../../transcripts/screen.js";
import { inheritedEnvironment } from "../environment.js";
import { ownerVariable } from "../processes/family.js";
import { processTable } from "../processes/table.js";
import {
  type Command,
  type Exit,
  type Launched,
  type Launcher,
  signalName,
  TERMINAL_SIZE,
  type Terminal,
} from "./launcher.js";
import { removeTmuxServer, SERVER_MARK, tmuxHome } from "./tmux-home.js";

const TERM = "screen-256color";
const POLL_MS = 25;
const PATIENCE_MS = 20_000;

/** In place of the user's own, whose plugins and hooks have no business here. */
const CONFIG = `set -s exit-empty off
set -s escape-time 10
set -s focus-events on
set -g default-terminal ${TERM}
set -g remain-on-exit on
set -gq remain-on-exit-format ""
set -gq assume-paste-time 0
set -g history-limit 10000
set -g status-left " tx #S "
set -g status-left-length 30
set -g status-right " Ctrl-b d leaves it running "
set -g window-status-current-format ""
`;

/** Checks that there is a tmux, or says how to get one. */
export function requireTmux(): void {
  const { failed, stdout } = execaSync("tmux", ["-V"], { reject: false });
  if (!failed && !/^tmux [0-2]\./.test(stdout)) return;
  throw new TxError(
    "agent_unavailable",
    `--mode tmux needs tmux 3 or later, and ${failed ? "none was found on the PATH" : `this is ${stdout}`}`,
    "install it with `apt install tmux` or `brew install tmux`",
  );
}

/** A supervisor's own tmux server, begun at the first launch. Each run is a session with one window. */
export class TmuxServer implements Launcher {
  readonly #supervisorId: string;
  readonly #home: string;
  #isSetUp = false;

  constructor(supervisorId: string) {
    this.#supervisorId = supervisorId;
    this.#home = tmuxHome(supervisorId);
  }

  async launch(name: string, command: Command): Promise<Launched> {
    this.#setUp();
    const [script, drained] = [join(this.#home, `${name}.sh`), join(this.#home, `${name}.drained`)];
    writeFileSync(script, scriptFor(command), { mode: 0o600 });
    const copy = `cat >> ${shellWord(command.stdout)}; : > ${shellWord(drained)}`;

    // As one request, so that the copying begins before the pane has printed anything.
    const printed = await this.#ask([
      ...["new-session", "-d", "-P", "-F", "#{pane_pid} #{pane_id}", "-s", name],
      ...[
        "-x",
        `${TERMINAL_SIZE.columns}`,
        "-y",
        `${TERMINAL_SIZE.rows}`,
        "/usr/bin/env",
        "-i",
        "/bin/sh",
        script,
      ],
      ...[";", "pipe-pane", "-t", `=${name}:`, copy.replace(/[#%]/g, "$&$&")],
    ]);
    const [pid, pane = ""] = printed.split(" ");
    return {
      pid: Number(pid),
      exited: this.#exitOf(Number(pid), pane),
      terminal: this.#terminal(name, pane, drained),
    };
  }

  async close(): Promise<void> {
    if (this.#isSetUp) await removeTmuxServer(this.#supervisorId);
  }

  #setUp(): void {
    if (this.#isSetUp && existsSync(this.#home)) return;
    // Not recursive, so that a folder that someone else has made is refused.
    mkdirSync(this.#home, { mode: 0o700 });
    writeFileSync(join(this.#home, "tmux.conf"), CONFIG);
    this.#isSetUp = true;
  }

  async #ask(args: string[], input?: string): Promise<string> {
    const own = ["-u", "-S", join(this.#home, "socket"), "-f", join(this.#home, "tmux.conf")];
    const { failed, stdout, stderr, shortMessage } = await execa("tmux", [...own, ...args], {
      cwd: "/",
      env: {
        ...inheritedEnvironment(),
        TMUX: undefined,
        SHELL: "/bin/sh",
        [ownerVariable(this.#supervisorId)]: SERVER_MARK,
      },
      extendEnv: false,
      input: input ?? "",
      detached: true,
      reject: false,
      timeout: PATIENCE_MS,
    });
    if (failed) throw new Error(`tmux ${args[0]} failed: ${stderr || shortMessage}`);
    return stdout;
  }

  /** The process is tmux's child, so only tmux knows how it ended. A pane that is gone was hung up on. */
  async #exitOf(pid: number, pane: string): Promise<Exit> {
    for (let turn = 1; ; turn++) {
      await sleep(POLL_MS);
      // tmux 3.3 can miss a child's exit, until that of another child makes it look.
      if (turn % 10 === 0 && processTable.find(pid)?.state === "zombie")
        await this.#ask(["run-shell", "-b", "true"]).catch(() => {});
      if (isAlive(pid) && turn % 200 !== 0) continue;

      const format = "#{pane_id},#{pane_dead},#{pane_dead_status},#{pane_dead_signal}";
      const [id, isDead, code, signal] = (
        await this.#ask(["display-message", "-p", "-t", pane, format]).catch(() => "")
      ).split(",");
      if (id !== pane) return { code: null, signal: "SIGHUP" };
      if (isDead !== "1" || isAlive(pid)) continue;
      return code
        ? { code: Number(code), signal: null }
        : { code: null, signal: signalName(Number(signal)) ?? "a signal" };
    }
  }

  #terminal(name: string, pane: string, drained: string): Terminal {
    const send = (text: string, ...flags: string[]): Promise<unknown> =>
      this.#ask(
        ["load-buffer", "-b", name, "-", ";", "paste-buffer", "-d", "-r", ...flags, "-b", name, "-t", pane],
        text,
      );

    return {
      tmuxSocket: join(this.#home, "socket"),
      screen: async (): Promise<Screen> => {
        const format = "#{history_size} #{cursor_y} #{cursor_x} #{session_attached}";
        const [facts = "", ...lines] = (
          await this.#ask([
            "display-message",
            "-p",
            "-t",
            pane,
            format,
            ";",
            "capture-pane",
            "-p",
            "-t",
            pane,
          ])
        ).split("\n");
        const [scrolled = 0, row = 0, column = 0, clients = 0] = facts.split(" ").map(Number);
        return { lines, scrolled, row, column, isAttended: clients > 0 };
      },
      // Through a buffer, text is never read as key names, and gets past a person who is scrolling back.
      paste: async (text) => void (await send(text, "-p")),
      press: async (key) =>
        void (await (key === "Enter" ? send("\r") : this.#ask(["send-keys", "-t", pane, key]))),
      close: async () => {
        await this.#ask(["kill-session", "-t", `=${name}`]).catch(() => {});
        for (let waited = 0; waited < 2000 && !existsSync(drained); waited += 5) await sleep(5);
        rmSync(drained, { force: true });
      },
    };
  }
}

/** A command line would show its secrets to every user, and tmux limits its length and reads some of it as syntax. */
function scriptFor({ program, args, cwd, env }: Command): string {
  const variables = Object.entries({ ...env, TERM, TMUX: undefined, TMUX_PANE: undefined }).flatMap(
    ([name, value]) =>
      value !== undefined && /^[a-z_]\w*$/i.test(name)
        ? `command export ${name}=${shellWord(value)} 2> /dev/null`
        : [],
  );
  return [
    '/bin/rm -f "$0"',
    ...variables,
    `cd ${shellWord(cwd)} && exec ${[program, ...args].map(shellWord).join(" ")}`,
    "",
  ].join("\n");
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
