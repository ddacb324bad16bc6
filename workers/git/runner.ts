import { type ChildProcess, spawn } from "node:child_process";
import { statSync } from "node:fs";
import type { Socket } from "node:net";
import { newId } from "../../core/ids.js";
import { shellWord } from "../../core/text/words.js";
import { type Environment, inheritedEnvironment } from "../environment.js";
import { GIT_GRACE_MS } from "../processes/family.js";
import { type Confined, confine, confineOffline } from "../sandbox/confine.js";
import type { Enclosure } from "../sandbox/enclosure.js";

// Node starts a program by forking its whole self, which takes longer than most git commands do and stops
// the supervisor meanwhile. So they are started by small shells, each kept for as long as it is busy.

const LINGER_MS = 1000;
export const MAX_STDERR = 8000;

export interface Request {
  args: readonly string[];
  /** Added to what this process passes on. */
  env: Record<string, string>;
  input?: string;
  signal?: AbortSignal;
  timeoutMs?: number;
  maxOutput?: number;
  /** What it leaves running may write to its stdout, which no later command must share. */
  isLast: boolean;
  enclosure?: Enclosure;
  isOnline?: boolean;
}

export interface Reply {
  /** Absent when its shell could not be started, or was killed. */
  code?: number;
  stdout: string;
  /** Its end. */
  stderr: string;
  timedOut: boolean;
}

/** The shells that are waiting for a command, each with the timer that will dismiss it. */
const idle = new Map<Runner, ReturnType<typeof setTimeout>>();

/** Runs git in a session that has no terminal. */
export async function runGit(request: Request): Promise<Reply> {
  const env = inheritedEnvironment();
  const { enclosure, isOnline } = request;
  // A folder that has been made anew is not the one that an earlier sandbox has.
  const place = enclosure && statSync(enclosure.folder, { throwIfNoEntry: false })?.ino;
  const kind = JSON.stringify([env, enclosure?.folder, place, isOnline]);
  const runner =
    [...idle.keys()].find((found) => found.suits(kind)) ?? new Runner(kind, shellFor(env, request));
  clearTimeout(idle.get(runner));
  idle.delete(runner);

  const reply = await runner.run(request);
  if (request.isLast || isOnline || reply.code === undefined) dismiss(runner);
  else idle.set(runner, setTimeout(dismiss, LINGER_MS, runner).unref());
  return reply;
}

function shellFor(env: Environment, { enclosure, isOnline }: Request): Confined {
  const shell = { program: "/bin/sh", args: ["-s", "tx-git"], cwd: "/", env };
  if (!enclosure) return { ...shell, close: async () => {} };
  return isOnline ? confine(shell, enclosure, 0) : confineOffline(shell, enclosure);
}

function dismiss(runner: Runner): void {
  idle.delete(runner);
  runner.close();
}

/** Every word is quoted. The braces make a script that is cut short a syntax error, and not another command. */
function scriptFor({ args, env, input, enclosure }: Request, mark: string): string {
  const variables = Object.entries(env).map(([name, value]) => `${name}=${shellWord(value)}`);
  const git = [...variables, "git", ...args.map(shellWord)].join(" ");
  const escaped = input?.replaceAll("\\", "\\\\").replaceAll("\0", "\\0000");
  const command = escaped === undefined ? `${git} < /dev/null` : `printf %b ${shellWord(escaped)} | ${git}`;
  // In a namespace of its own, that ends just what a hook has left, which could change the folder under tx.
  const sweep = enclosure && process.platform === "linux" ? "kill -9 -1 2> /dev/null; " : "";
  // No argument can hold a NUL, and a shell would silently drop it.
  return `{ ${command.replaceAll("\0", "\ufffd")}; code=$?; ${sweep}echo "${mark} $code"; echo ${mark} >&2; }\n`;
}

/** A shell that runs one command at a time. It ends with its stdin, and so with this process. */
class Runner {
  readonly #kind: string;
  readonly #release: () => Promise<void>;
  readonly #shell: ChildProcess;
  #isAlive = true;

  constructor(kind: string, { program, args, cwd, env, close }: Confined) {
    this.#kind = kind;
    this.#release = close;
    this.#shell = spawn(program, args, { cwd, env, detached: true });
    const { stdin, stdout, stderr } = this.#shell;
    const forget = (): void => {
      this.#isAlive = false;
    };
    this.#shell.on("error", forget).on("exit", forget).stdout?.on("close", forget);
    for (const stream of [stdout, stderr]) stream?.setEncoding("utf8").resume();
    // It outlives the SIGTERM that ends its command, to say when that is over.
    stdin?.on("error", () => {}).write("trap : TERM\n");
  }

  suits(kind: string): boolean {
    return this.#isAlive && this.#kind === kind;
  }

  async run(request: Request): Promise<Reply> {
    const { signal, timeoutMs = Infinity } = request;
    const mark = newId("tx") + newId("tx");
    const script = scriptFor(request, mark);
    const timers: Array<ReturnType<typeof setTimeout>> = [];
    let timedOut = false;

    const end = (): void => {
      this.#signal("SIGTERM");
      timers.push(setTimeout(() => this.#kill(), GIT_GRACE_MS));
    };
    const overrun = (): void => {
      timedOut = true;
      end();
    };
    // Most commands are over in a moment, and leave less to clear up than if they were interrupted.
    const interrupt = (): unknown => timers.push(setTimeout(end, GIT_GRACE_MS));
    signal?.addEventListener("abort", interrupt);
    if (Number.isFinite(timeoutMs)) timers.push(setTimeout(overrun, timeoutMs));

    this.#holdProcess("ref");
    const reply = await this.#exchange(script, mark, request.maxOutput);
    this.#holdProcess("unref");
    signal?.removeEventListener("abort", interrupt);
    for (const timer of timers) clearTimeout(timer);
    return { ...reply, timedOut };
  }

  close(): void {
    for (const stream of this.#shell.stdio ?? []) stream?.destroy();
    this.#release().catch(() => {});
  }

  /** Sends a command, and gathers each output up to the mark that follows it. */
  #exchange(script: string, mark: string, maxOutput = Infinity): Promise<Omit<Reply, "timedOut">> {
    const shell = this.#shell;
    let [stdout, stdoutEnd, stderr] = ["", "", ""];
    let code: string | undefined;
    let hasStderr = false;

    return new Promise((resolve) => {
      const finish = (error?: Error): void => {
        shell.off("error", finish).stdout?.off("data", onStdout).off("close", finish);
        shell.stderr?.off("data", onStderr);
        const before = (text: string): string => text.split(mark, 1)[0] ?? "";
        resolve({
          code: code ? Number(code) : undefined,
          stdout: before(stdout),
          stderr: error?.message ?? before(stderr),
        });
      };
      const onStdout = (text: string): void => {
        // With room for the mark, which is no part of the output.
        if (stdout.length <= maxOutput + 2 * mark.length) stdout += text;
        else this.#signal("SIGTERM");
        stdoutEnd = stdoutEnd.slice(-2 * mark.length) + text;
        code ??= /^ (\d+)\n/.exec(stdoutEnd.split(mark)[1] ?? "")?.[1];
        if (code && hasStderr) finish();
      };
      const onStderr = (text: string): void => {
        if (hasStderr) return;
        stderr = stderr.slice(-MAX_STDERR) + text;
        hasStderr = stderr.includes(`${mark}\n`);
        if (code && hasStderr) finish();
      };

      // If the shell is killed, its stdout closes only once git has gone too.
      shell.on("error", finish).stdout?.on("data", onStdout).on("close", finish);
      shell.stderr?.on("data", onStderr);
      shell.stdin?.write(script);
    });
  }

  #kill(): void {
    this.#signal("SIGKILL");
    this.close();
  }

  /** While the shell lives, its group's number is its own. */
  #signal(name: "SIGTERM" | "SIGKILL"): void {
    try {
      if (this.#isAlive && this.#shell.pid) process.kill(-this.#shell.pid, name);
    } catch {
      // It has just gone.
    }
  }

  #holdProcess(how: "ref" | "unref"): void {
    for (const handle of [this.#shell, ...(this.#shell.stdio ?? [])]) (handle as Socket | null)?.[how]();
  }
}
